"""Runs `motifbase serve` as a real process."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psutil

ROOT = Path(__file__).parents[1]
FROM_SOURCE = (sys.executable, "-m", "motifbase")


def environment(**settings):
    """This process's, with the given settings in place of any that it has."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith("MOTIFBASE_") or k == "MOTIFBASE_KERNEL_CACHE"}
    given = {f"MOTIFBASE_{name.upper()}": str(value) for name, value in settings.items()}
    return kept | {"PYTHONPATH": str(ROOT / "app")} | given


def run(*arguments, **settings):
    return subprocess.run([*FROM_SOURCE, *arguments], env=environment(**settings), capture_output=True, text=True)


@contextmanager
def serve(*arguments, command=FROM_SOURCE, env=None, log=None, port=0, **settings):
    """Gives the process and a client, as soon as it listens. Stops it at the end, if it still runs."""
    env = env or environment(**settings)
    line = [*command, "serve", "--port", str(port), *map(str, arguments)]
    with subprocess.Popen(line, env=env, cwd="/", stdout=subprocess.PIPE, stderr=log, text=True) as process:
        try:
            greeting = process.stdout.readline()
            assert greeting.startswith("Listening on "), "the service did not start"
            with httpx.Client(base_url=greeting.split()[-1], timeout=600, trust_env=False) as client:
                yield process, client
        finally:
            process.terminate()
            try:
                process.wait(120)
            finally:
                process.kill()


def wait_until(condition, seconds=120):
    give_up = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < give_up, "waited in vain"
        time.sleep(0.05)
    return result


def given_time(ask, is_far_enough, seconds):
    """`ask(seconds)`, for work that never ends, with ever more time until it gets as far as the test needs."""
    while not is_far_enough(answer := ask(seconds)):
        assert seconds < 30, f"it got no further in {seconds} seconds"
        seconds *= 3
    return answer


def wait_until_ready(client):
    wait_until(lambda: client.get("/readyz").is_success, 540)


def is_idle(process):
    def spent():
        return sum(sum(each.cpu_times()[:2]) for each in family)

    family = [process, *process.children()]
    with suppress(psutil.NoSuchProcess):
        before = spent()
        time.sleep(0.5)
        return spent() - before < 0.05
    return False
