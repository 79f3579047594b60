import os
import stat
import time
from contextlib import closing

import psutil
import psycopg
import pytest

from motifbase.model.errors import Unavailable
from motifbase.storage.postgres.embedded import EmbeddedServer


@pytest.fixture(scope="module")
def data_dir(tmp_path_factory):
    """Below a private folder, with a path that is too long for a socket and full of awkward characters."""
    private = tmp_path_factory.mktemp("private")
    private.chmod(0o700)
    return private / ('it\'s a löng, 100% "odd" name ' * 4) / "data"


def start(data_dir):
    return closing(EmbeddedServer(data_dir, {"fsync": "off"}))


def ask(server, statement):
    with psycopg.connect(server.url, autocommit=True) as connection:
        cursor = connection.execute(statement)
        return cursor.fetchone()[0] if cursor.description else None


def test_data_outlives_the_server_and_no_folder_is_opened_up(data_dir):
    modes = {folder: folder.stat().st_mode for folder in data_dir.parents[1:]}
    with start(data_dir) as server:
        ask(server, "CREATE TABLE kept AS SELECT 42")
        process = server.process()
    assert not process.is_running()
    with start(data_dir) as server:
        assert ask(server, "TABLE kept") == 42
    assert {folder: folder.stat().st_mode for folder in modes} == modes


def test_no_other_user_can_reach_it(data_dir):
    with start(data_dir) as server:
        assert ask(server, "SHOW listen_addresses") == ""
        assert server.process().uids().effective != 0
        for path in (data_dir, data_dir / "postgresql", data_dir / "postgresql/.s.PGSQL.5432"):
            assert stat.S_IMODE(path.stat().st_mode) == 0o700


def test_the_last_user_to_leave_stops_it(data_dir):
    first, second = start(data_dir).thing, start(data_dir).thing
    process = first.process()
    assert (second.url, second.process()) == (first.url, process)
    first.close()
    assert ask(second, "SELECT 1") == 1
    second.close()
    assert second.process() is None


def test_it_is_revived_after_a_crash(data_dir):
    with start(data_dir) as server:
        ask(server, "CREATE TABLE crashed AS SELECT 7")
        server.process().kill()
        while server.process():
            time.sleep(0.01)
        server.revive()
        assert ask(server, "TABLE crashed") == 7


def test_a_stale_record_of_a_process_that_is_not_ours_is_ignored(data_dir):
    with start(data_dir) as server:
        lines = (data_dir / "postgresql/postmaster.pid").read_text().split("\n")
    (data_dir / "postgresql/postmaster.pid").write_text("\n".join([str(os.getpid()), *lines[1:]]))
    with start(data_dir) as server:
        assert server.process() != psutil.Process()
        assert ask(server, "SELECT 1") == 1


def test_data_of_another_major_version_is_refused(tmp_path):
    (tmp_path / "postgresql").mkdir()
    (tmp_path / "postgresql/PG_VERSION").write_text("99\n")
    with pytest.raises(Unavailable, match="PostgreSQL 99"):
        EmbeddedServer(tmp_path)


def test_an_unusable_folder_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(Unavailable, match="--data-dir"):
        EmbeddedServer(tmp_path / "file")
