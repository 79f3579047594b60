"""The client, put together from one class of calls for each part of the service."""

from motifbase.client.browsing_calls import BrowsingCalls
from motifbase.client.graph_calls import GraphCalls
from motifbase.client.link_calls import LinkCalls
from motifbase.client.search_calls import SearchCalls
from motifbase.client.similarity_calls import SimilarityCalls
from motifbase.client.watch_calls import WatchCalls


class Client(GraphCalls, BrowsingCalls, LinkCalls, SearchCalls, SimilarityCalls, WatchCalls):
    """A Motifbase service. Threads may share one client.

    client = Client("http://127.0.0.1:8000")
    client.import_graph("links", "links.csv")
    for embedding in client.match("links", "(a)-->(b)-->(c)-->(a)", distinct=True):
        print(embedding["a"], embedding["b"], embedding["c"])
    """
