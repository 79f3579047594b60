"""What the service counts about itself. No label takes its value from a request's text, so the series are few."""

from functools import cache

import psutil
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, Info, ProcessCollector

import motifbase
from motifbase.model.queries.query import Summary
from motifbase.service.graphs.cache import GraphCache
from motifbase.service.runtime import Runtime
from motifbase.service.scheduling import Scheduler

_SECONDS = (0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60, 600)


class Metrics:
    """A part of the runtime."""

    def __init__(self, runtime: Runtime) -> None:
        self.registry = registry = CollectorRegistry()
        self.requests_under_way = 0
        requests = Counter(
            "motifbase_requests", "Requests that have ended.", ["method", "route", "status"], registry=registry
        )
        durations = Histogram(
            "motifbase_request_seconds",
            "From a request's start to its answer's end.",
            ["method", "route"],
            registry=registry,
            buckets=_SECONDS,
        )
        queries = Counter(
            "motifbase_queries",
            "Read queries, matches and counts that gave a summary.",
            ["algorithm", "storage", "status"],
            registry=registry,
        )
        # Finding a series by its labels costs more than counting.
        self._requests, self._queries = cache(requests.labels), cache(queries.labels)
        self._durations = cache(durations.labels)

        scheduler, graphs = runtime.part(Scheduler), runtime.part(GraphCache)
        for name, meaning, read in (
            ("requests_under_way", "Requests that have not ended.", lambda: self.requests_under_way),
            ("searches_under_way", "Searches that count against MOTIFBASE_MAX_SEARCHES.", lambda: scheduler.searches),
            ("search_bytes", "The working memory of all searches.", lambda: scheduler.memory.used),
            ("search_bytes_limit", "MOTIFBASE_MAX_TOTAL_SEARCH_BYTES.", lambda: scheduler.memory.total),
            ("memory_cache_bytes", "The graphs in memory.", lambda: graphs.nbytes),
            ("pool_connections_in_use", "Those of MOTIFBASE_POOL_SIZE.", lambda: runtime.database.connections_in_use),
            ("threads", "The process's threads.", psutil.Process().num_threads),
        ):
            Gauge(f"motifbase_{name}", meaning, registry=registry).set_function(read)
        Info("motifbase", "The release.", registry=registry).info({"version": motifbase.__version__})
        ProcessCollector(registry=registry)

    def count_request(self, method: str, route: str, status: int, seconds: float) -> None:
        self._requests(method, route, status).inc()
        self._durations(method, route).observe(seconds)

    def count_query(self, summary: Summary) -> None:
        self._queries(summary.algorithm, summary.storage, summary.status).inc()
