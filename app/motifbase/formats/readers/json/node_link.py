"""Node-link JSON, whose nodes and links carry their data as further fields."""

from typing import Any

from motifbase.formats.graph_json import id_text
from motifbase.formats.input.collector import Collector
from motifbase.formats.input.source import Source, shown
from motifbase.formats.values import check_value, parse_number, to_json
from motifbase.model.errors import InvalidInput
from motifbase.model.graph import Properties

_GRAPHOLOGY_FIELDS = {"key", "source", "target", "attributes", "undirected"}


class NodeLink:
    def __init__(self, source: Source, collector: Collector) -> None:
        self._source = source
        self._collector = collector
        # By position, for links that count nodes and do not name them; None where a node was skipped
        self._ids: list[str | None] = []
        self._without_id: dict[int, Properties] = {}
        self._names: set[str] = set()
        self._links_may_count = True
        # The nodes whose adjacency has been read
        self._listed: set[str] = set()
        self.is_mixed = False

    def add_node(self, item: Any) -> None:
        self._ids.append(None)
        fields = self._fields(item) if isinstance(item, dict) else {"id": item}
        if "id" not in fields:
            self._without_id[len(self._ids) - 1] = fields
            return
        self._ids[-1] = id = _id(fields.pop("id"), "A node's `id`")
        if id.lstrip("-").isdigit():
            self._links_may_count = False
        self._collector.vertex(id, fields, None)

    def end_nodes(self) -> None:
        """Nodes without ids go by their names if those differ, or else by their positions."""
        if self._without_id and any(self._ids):
            raise self._source.error(f"Node {min(self._without_id) + 1} has no `id`, though others have one.")
        nodes = self._without_id.values()
        for field in ("key", "name"):
            names = [node.get(field) for node in nodes]
            if all(name and isinstance(name, str) for name in names) and len(set(names)) == len(names):
                break
        else:
            names = list(self._without_id)
        for (position, fields), name in zip(self._without_id.items(), names, strict=True):
            self._ids[position] = str(name)
            self._names.add(str(name))
            self._collector.vertex(str(name), fields, None)

    def add_link(self, item: Any) -> None:
        item = link_fields(item)
        if not isinstance(item, dict):
            raise InvalidInput("A link is a pair of ids, or an object with `source` and `target`.")
        fields, options = self._fields(item), self._source.options
        source = fields.pop(options.source or ("source" if "source" in fields else "from"), None)
        target = fields.pop(options.target or ("target" if "target" in fields else "to"), None)
        # graphology marks the undirected edges of a mixed graph.
        directed = fields.pop("undirected", None) is not True if self.is_mixed else None
        self._collector.edge(self._end(source, "`source`"), self._end(target, "`target`"), fields, directed)

    def add_adjacency(self, position: int, neighbors: Any) -> None:
        """networkx's `adjacency_data`, which lists an undirected edge from both of its ends."""
        if (
            position >= len(self._ids)
            or not isinstance(neighbors, list)
            or not all(isinstance(n, dict) for n in neighbors)
        ):
            raise InvalidInput("`adjacency` has a list of objects for each node.")
        near = _id(self._ids[position], "A node's `id`")
        for fields in map(self._fields, neighbors):
            far = _id(fields.pop("id", None), "A neighbour's `id`")
            if self._source.directed is not False or far not in self._listed:
                self._collector.edge(near, far, fields)
        self._listed.add(near)

    def add_element(self, item: Any) -> None:
        """An item of a bare list: a link, unless it is one of Cytoscape's or APOC's nodes."""
        data = item.get("data") if isinstance(item, dict) and "source" not in item else None
        if isinstance(data, dict) and "id" in data and "source" not in data:
            self.add_node(item)
        elif _apoc_type(item) == "node":
            self.add_node({name: value for name, value in item.items() if name != "type"})
        elif _apoc_type(item) == "relationship":
            ends = {"source": item["start"], "target": item.get("end")}
            self.add_link(ends | {name: item[name] for name in ("label", "properties") if name in item})
        else:
            self.add_link(item)

    def _end(self, value: Any, what: str) -> str:
        if isinstance(value, dict):
            # d3 replaces a link's ends by the nodes themselves.
            value = value.get("id", value.get("index"))
        text = _id(value, f"A link's {what}")
        counts = self._without_id or (type(value) is int and self._ids and self._links_may_count)
        if not counts or (isinstance(value, str) and text in self._names):
            return text
        position = parse_number(text)
        known = position is not None and position % 1 == 0 and 0 <= position < len(self._ids)
        if not (known and (id := self._ids[int(position or 0)])):
            raise InvalidInput(f"A link's {what} is {shown(text)}, but no node has that name or position.")
        return id

    def _fields(self, item: dict[str, Any]) -> Properties:
        check_value(item, self._source.limits)
        if isinstance(item.get("data"), dict) and not item.keys() & {"id", "source", "from", "name"}:
            return item["data"]
        for name in ("properties", "attributes"):
            if isinstance(item.get(name), dict) and (name == "properties" or item.keys() <= _GRAPHOLOGY_FIELDS):
                nested = item.pop(name)
                return {**nested, **item}
        return item


def link_fields(item: Any) -> Any:
    """A list of two ids, and perhaps a weight or an object, as an object. Anything else stays as it is."""
    if not (isinstance(item, list) and len(item) in (2, 3)):
        return item
    ends, extra = {"source": item[0], "target": item[1]}, item[2] if len(item) == 3 else {}
    return extra | ends if isinstance(extra, dict) else ends | {"weight": extra}


def is_element(item: Any) -> bool:
    """Whether `add_element` takes it."""
    if isinstance(item, list):
        return len(item) == 2 or (len(item) == 3 and type(item[0]) is type(item[1]) and not isinstance(item[2], str))
    if not isinstance(item, dict):
        return True
    has_ends = item.keys() >= {"source", "target"} or item.keys() >= {"from", "to"}
    return has_ends or isinstance(item.get("data"), dict) or _apoc_type(item) is not None


def _apoc_type(item: Any) -> str | None:
    if not isinstance(item, dict) or "source" in item or "id" not in item:
        return None
    return "node" if item.get("type") == "node" else "relationship" if isinstance(item.get("start"), dict) else None


def _id(value: Any, what: str) -> str:
    # networkx writes a tuple, such as a grid's (0, 1), as a list.
    return to_json(value) if isinstance(value, list) else id_text(value, what)
