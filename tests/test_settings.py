import pytest

from motifbase.model import memory
from motifbase.model.errors import InvalidInput
from motifbase.model.limits import Limits
from motifbase.settings import ENV_PREFIX, Settings, read_settings
from tests.processes import ROOT


def test_every_setting_is_described_and_documented():
    manual = (ROOT / "docs/operating.md").read_text()
    assert [name for name, field in Settings.model_fields.items() if not field.description] == []
    assert [name for name in Settings.model_fields if f"| `{ENV_PREFIX}{name.upper()}` |" not in manual] == []


def test_flags_win_over_variables_and_sizes_take_units(monkeypatch):
    for name, value in {"PORT": "1", "HOST": "::1", "MAX_LINE_BYTES": "2KiB", "DATABASE_URL": ""}.items():
        monkeypatch.setenv(ENV_PREFIX + name, value)
    settings = read_settings(port=2, host=None)
    assert (settings.port, settings.host, settings.database_url) == (2, "::1", None)
    assert settings.limits == Limits(max_line_bytes=2048)


@pytest.mark.parametrize(("name", "value"), [("THREADS", "0"), ("MEMORY_CACHE_BYTES", "lots"), ("MAX_TIMEOUT", "nan")])
def test_a_bad_value_names_its_variable(monkeypatch, name, value):
    monkeypatch.setenv(ENV_PREFIX + name, value)
    with pytest.raises(InvalidInput, match=f"^{ENV_PREFIX}{name}: "):
        read_settings()


@pytest.mark.parametrize(
    ("own", "limited"),
    [("0::/", "memory.max"), ("0::/a/b", "a/memory.max"), ("3:cpu:/\n2:memory:/a", "memory/a/memory.limit_in_bytes")],
)
def test_the_memory_budget_follows_the_limit_of_any_enclosing_control_group(monkeypatch, tmp_path, own, limited):
    for name, text in {"own": own, "a/b/memory.max": "max", "other/memory.max": "1", limited: "4000\n"}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    assert Settings().memory_cache_bytes == 1000
