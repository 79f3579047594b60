"""What users install: the wheel, the git URL, and the container files."""

import re
import shutil
import subprocess
import sys
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from motifbase.settings import ENV_PREFIX, Settings
from tests.library.test_notebook import run_notebook
from tests.processes import ROOT, environment, serve


def call(*arguments):
    subprocess.run(arguments, check=True)


def wheel(folder):
    call(sys.executable, "-m", "build", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl"))


def git_url(folder):
    if not (ROOT / ".git").exists() or not shutil.which("git"):
        pytest.skip("this is not a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_installed_command_migrates_and_serves_outside_the_checkout(source, tmp_path):
    target = tmp_path / "installed"
    # The dependencies are this environment's.
    call(sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", target, source(tmp_path))
    for folder in ("migrations", "app/motifbase/console"):
        shipped = target / "motifbase" / folder.rpartition("/")[2]
        files = [file for file in (ROOT / folder).rglob("*") if file.is_file() and file.suffix != ".pyc"]
        assert files
        assert all((shipped / file.relative_to(ROOT / folder)).exists() for file in files)
    env = environment(data_dir=tmp_path / "data") | {"PYTHONPATH": str(target)}
    with serve("--demo", command=[target / "bin/motifbase"], env=env) as (_, client):
        assert client.get("/v1/graphs/demo").json()["vertex_count"] == 43
        assert client.get("/").status_code == 200
        if source is wheel:
            script = (
                "import motifbase, networkx as nx\n"
                f"assert motifbase.__file__.startswith({str(target)!r})\n"
                f"demo = motifbase.Client({str(client.base_url)!r}).to_networkx('demo')\n"
                "assert motifbase.Graph(demo).count('(a:City)-[:lies_on]->(b:River)') == 24"
            )
            subprocess.run([sys.executable, "-c", script], env=env, cwd=tmp_path, check=True)
            run_notebook(tmp_path, env)
            assert (target / "motifbase/py.typed").exists()


def test_every_dependency_is_pinned_within_its_range():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lines = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if not line.startswith("#")]
    pins = {canonicalize_name(name): version for name, version in (line.split("==") for line in lines)}
    for group in (project["dependencies"], *project["optional-dependencies"].values()):
        for requirement in map(Requirement, group):
            assert requirement.name == "motifbase" or pins[canonicalize_name(requirement.name)] in requirement.specifier


def test_compose_has_no_default_secret_and_publishes_only_on_loopback():
    compose = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
    services = compose["services"]
    assert "ports" not in services["postgres"]
    for service in services.values():
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        assert all(volume.split(":")[0] in compose["volumes"] for volume in service.get("volumes", []))
        assert set(service.get("depends_on", [])) <= set(services)
        for name, value in service.get("environment", {}).items():
            assert "PASSWORD" not in name or re.fullmatch(r"\$\{\w+:\?.*\}", value)


def test_the_container_files_name_only_files_and_settings_that_exist():
    dockerfile = (ROOT / "Dockerfile").read_text()
    sent = {line[1:] for line in (ROOT / ".dockerignore").read_text().splitlines() if line.startswith("!")}
    copied = {name for line in re.findall(r"^COPY (?!--from)(.*) \S+$", dockerfile, re.M) for name in line.split()}
    assert copied == sent
    assert all((ROOT / name).exists() for name in copied)
    named = re.findall(rf"{ENV_PREFIX}(\w+)", dockerfile + (ROOT / "docker-compose.yml").read_text())
    assert {name.lower() for name in named} <= {*Settings.model_fields, "kernel_cache"}


def test_the_image_has_every_extra_for_users_and_room_for_postgresql():
    dockerfile, manual = ((ROOT / name).read_text() for name in ("Dockerfile", "docs/operating.md"))
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    assert f'".[{",".join(sorted(extras.keys() - {"test", "benchmark"}))}]"' in dockerfile
    for text in dockerfile, manual:
        [serving] = re.findall(r"docker run .* -p .*", text)
        assert "--shm-size 1g" in serving
