import os
import sys

import pytest
from typer.testing import CliRunner

from motifbase.cli.main import build_app


@pytest.fixture(scope="module")
def run(service):
    """run("count", "g", "(a)", code=0) runs a verb in this process, against the live service."""
    app = build_app()

    def invoke(*arguments, code=0, input=None):
        arguments = [str(argument) for argument in arguments]
        result = CliRunner().invoke(app, arguments, input, {"MOTIFBASE_URL": service.url}, catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return invoke


@pytest.fixture
def shell_environment(service, tmp_path):
    """An environment in which `motifbase` is this checkout's command, pointed at the live service."""
    command = tmp_path / "bin" / "motifbase"
    command.parent.mkdir()
    command.write_text(f'#!/bin/sh\nexec "{sys.executable}" -m motifbase "$@"\n')
    command.chmod(0o755)
    paths = {"PATH": f"{command.parent}{os.pathsep}{os.environ['PATH']}", "PYTHONPATH": os.pathsep.join(sys.path)}
    return {**os.environ, **paths, "MOTIFBASE_URL": service.url, "TERM": "xterm", "COLUMNS": "200"}
