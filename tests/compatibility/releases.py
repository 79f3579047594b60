"""The commits that users run. To add one, list it here and run `python -m tests.compatibility.snapshot`."""

from pathlib import Path

from tests.processes import environment

RELEASES = ("cfd6e63", "50a664c")


def snapshot_file(commit):
    return Path(__file__).with_name(f"surface-{commit}.json")


def environment_of(checkout, **settings):
    """In which Python runs the code of that checkout. Kernels are cached by content, so all share one cache."""
    return environment(**settings) | {"PYTHONPATH": str(checkout / "app")}
