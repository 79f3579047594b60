"""The files of another commit of this repository, to be run by this Python."""

import subprocess
import tempfile
from pathlib import Path

import platformdirs

_ROOT = Path(__file__).resolve().parents[2]


class MissingCommit(LookupError):
    """The history is absent or shallow, or has no such commit."""


def checkout_of(commit: str) -> Path:
    """Unpacked once, into the user's cache."""
    try:
        digest = _git("rev-parse", "--verify", "--end-of-options", f"{commit}^{{commit}}").decode().strip()
    except (OSError, subprocess.CalledProcessError):
        raise MissingCommit(f"git does not find the commit {commit} in this checkout's history.") from None
    folder = platformdirs.user_cache_path("motifbase") / "commits" / digest
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        # Renamed when whole, since another process may want it too
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            partial = Path(scratch, digest)
            partial.mkdir()
            subprocess.run(["tar", "-xf", "-"], input=_git("archive", digest), cwd=partial, check=True)
            try:
                partial.rename(folder)
            except OSError:
                if not folder.exists():
                    raise
    return folder


def _git(*arguments: str) -> bytes:
    return subprocess.run(["git", *arguments], cwd=_ROOT, check=True, capture_output=True).stdout
