"""What only a fresh process shows."""

import os
import subprocess
import sys
import textwrap

from tests.processes import ROOT


def run(script, **env):
    env = os.environ | {"PYTHONPATH": str(ROOT / "app"), **env}
    done = subprocess.run([sys.executable, "-c", textwrap.dedent(script)], env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def test_importing_is_light_and_searching_loads_no_server():
    run("""
        import sys
        import motifbase
        assert not {"numpy", "numba", "pyarrow", "httpx"} & sys.modules.keys()
        graph = motifbase.Graph(b"source,target\\na,b\\nb,c\\n")
        assert graph.count("(a)-->(b)") == len(list(graph.query("MATCH (a)-->(b) RETURN a"))) == 2
        assert motifbase.isomorphism(graph, [(1, 2), (2, 3)])
        server = {"psycopg", "sqlalchemy", "fastapi", "starlette", "uvicorn", "httpx", "networkx", "rapidfuzz"}
        server |= {"motifbase.api", "motifbase.service", "motifbase.storage"}
        assert not server & sys.modules.keys(), server & sys.modules.keys()
    """)


def test_cached_kernels_load_without_the_compiler():
    script = """
        import sys
        import motifbase
        assert motifbase.Graph([(0, 1), (1, 2), (2, 0)]).count("(a)-->(b)-->(c)-->(a)", distinct=True) == 1
        print(sorted({"numba.np.arraymath", "scipy.linalg", "pandas"} & sys.modules.keys()))
    """
    run(script)
    assert run(script).stdout == "[]\n"


def test_a_large_graphs_first_query_readies_its_ids_and_the_kept_kernels():
    script = """
        import motifbase
        from motifbase.graph.properties import id_index
        from motifbase.library.loading import held
        from motifbase.library.running.compiling import load_kept_kernels
        load_kept_kernels("motifbase.graph.")
        print(len(id_index._find_each.signatures))
        held._SLOW_TO_BUILD = 0
        graph = motifbase.Graph([("é", "b"), ("b", 3)])
        assert list(graph.query("RETURN 1")) == [[1]]
        assert list(graph.query("MATCH (a) RETURN count(*)")) == [[3]] and graph._held.host._ids.are_indexed
        assert list(graph.query("MATCH (a)-->(b) WHERE id(a) IN ['é', 'b'] RETURN b ORDER BY id(b)")) == [[3], ["b"]]
    """
    run(script)
    assert run(script).stdout == "1\n"


def test_ctrl_c_stops_the_work_and_the_graph_stays_usable():
    run("""
        import os, signal, threading
        import motifbase, networkx as nx
        from motifbase.client import Incomplete
        from motifbase.library.running.engine import engine

        def interrupted(work):
            threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
            try:
                work()
            except KeyboardInterrupt:
                return True

        signal.signal(signal.SIGINT, signal.default_int_handler)
        graph = motifbase.Graph(nx.complete_bipartite_graph(40, 40))
        endless = {"pattern": nx.cycle_graph(15), "algorithm": "vf2"}
        graph.count(**endless, timeout=0.05, partial=True)
        assert interrupted(lambda: graph.count(**endless))
        matches = graph.match(**endless)
        assert interrupted(lambda: next(matches))
        try:
            list(matches)
            raise SystemExit("An interrupted search seemed complete.")
        except Incomplete:
            pass
        assert graph.count("(a)--(b)") == 3200
        if not (child := os.fork()):
            os._exit(graph.count("(a)--(b)") != 3200)
        assert os.waitpid(child, 0)[1] == 0
        # It would never return if a search went on.
        engine().threads.computing.shutdown()
    """)


def test_a_file_is_bounded_and_ctrl_c_ends_its_reader():
    run("""
        import os, signal, threading
        import motifbase, psutil, pyarrow as pa, pytest

        def endless(head, filler):
            head, body = (pa.compress(data, "zstd", asbytes=True) for data in (head, filler * (10**6 // len(filler))))
            return head + body * 1000

        for file in (endless(b'{"a": [', b'"' + b"x" * 1000 + b'",'), b"p edge 90000000 0 "):
            with pytest.raises(motifbase.MotifbaseError, match="MOTIFBASE_MAX_IMPORT_BYTES"):
                motifbase.Graph(file)
        assert motifbase.Graph(b"a b").count("(a)-->(b)") == 1
        if not (child := os.fork()):
            os._exit(motifbase.Graph(b"a b").count("(a)-->(b)") != 1)
        assert os.waitpid(child, 0)[1] == 0

        signal.signal(signal.SIGINT, signal.default_int_handler)
        file = endless(b"<a> <b> <c> .\\n", b"\\n")
        threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
        with pytest.raises(KeyboardInterrupt):
            motifbase.Graph(file)
        assert not psutil.Process().children()
    """)


def test_compiling_is_announced_once_and_is_no_part_of_a_timeout(tmp_path):
    script = """
        import motifbase
        assert motifbase.Graph([(1, 2)]).explain("(a)", timeout=1).status == "complete"
    """
    first, later = (run(script, MOTIFBASE_KERNEL_CACHE=str(tmp_path)).stderr for _ in range(2))
    assert (first.count("is compiling"), later) == (1, "")
    assert not list(tmp_path.glob("*/*run_plan*"))


def test_limits_are_read_from_the_environment():
    script = """
        import motifbase
        try:
            motifbase.Graph([(1, 2)]).count("(a)-->(b)-->(c)")
        except motifbase.MotifbaseError as error:
            print(error)
    """
    assert "MOTIFBASE_MAX_PATTERN_VERTICES" in run(script, MOTIFBASE_MAX_PATTERN_VERTICES="2").stdout
