"""python -m tests.compatibility.snapshot [COMMIT...]: writes the surface of those commits, or of every release."""

import json
import subprocess
import sys
import tempfile

from scripts.benchmarks.commits import checkout_of
from tests.compatibility import surface
from tests.compatibility.releases import RELEASES, environment_of, snapshot_file
from tests.processes import serve


def write_snapshot(commit):
    with tempfile.TemporaryDirectory() as folder:
        env = environment_of(checkout_of(commit), data_dir=folder, log_level="warning")
        with serve(env=env) as (_, client):
            openapi = client.get("/openapi.json").text
        found = json.loads(
            subprocess.check_output([sys.executable, surface.__file__], input=openapi, env=env, text=True)
        )

    def lines(entries):
        return ",\n".join(f"{json.dumps(key)}:{json.dumps(entries[key], separators=',:')}" for key in sorted(entries))

    sections = ",\n".join(f"{json.dumps(name)}:{{\n{lines(entries)}\n}}" for name, entries in found.items())
    snapshot_file(commit).write_text(f"{{\n{sections}\n}}\n")


if __name__ == "__main__":
    for commit in sys.argv[1:] or RELEASES:
        write_snapshot(commit)
