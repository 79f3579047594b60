"""A collection in JSON: an object with `members`, or graph objects in a list or one a line."""

from collections.abc import Iterable, Iterator
from typing import Any

from motifbase.formats import graph_json
from motifbase.formats.input.json_stream import JsonStream
from motifbase.formats.input.members import MIXED_MEMBERS, MemberCollector, Roll
from motifbase.formats.input.source import Source, shown
from motifbase.model.errors import InvalidInput, MotifbaseError, TooLarge
from motifbase.model.importing import Batch
from motifbase.model.messages import Message

_FLAGS = "directed", "multigraph"


def holds_members(source: Source, strictly: bool = False) -> bool:
    """`strictly` asks for the object with `members`, which could otherwise be a vertex of that name."""
    stream = JsonStream(source.unreported())
    if stream.peek() == "[":
        return not strictly and _is_graph(next(stream.elements(), {"edges": []}))
    for name in stream.members() if stream.peek() == "{" else ():
        if name == "members" and stream.peek() == "[":
            return _is_graph(next(stream.elements(), {} if strictly else {"edges": []})) or not strictly
        if strictly and name not in _FLAGS:
            return False
        stream.skip()
    return not strictly and bool(stream.peek()) and _is_graph(stream.value())


def read(source: Source, roll: Roll) -> Iterator[Batch]:
    stream, collector = JsonStream(source), MemberCollector(source, roll)
    for position, item in enumerate(_items(source, stream), 1):
        try:
            member = graph_json.member_parts(item, source.limits)
            _take_flags(source, {name: item.get(name) for name in _FLAGS})
        except TooLarge as refusal:
            raise source.located(refusal, stream.line) from None
        except MotifbaseError as refusal:
            cause = Message(refusal.detail.removesuffix("."), refusal.hints)
            collector.reject(cause + f" (member {position}).", stream.line)
            continue
        collector.begin(member.name, member.properties, stream.line)
        for id, label, properties in member.vertices:
            collector.labelled_vertex(id, label, properties, stream.line)
        for edge in member.edges:
            collector.labelled_edge(*edge)
        yield from collector.when_full()
    yield from collector.finish()


def _is_graph(item: Any) -> bool:
    return isinstance(item, dict) and not item.keys().isdisjoint(("vertices", "edges", "nodes"))


def _items(source: Source, stream: JsonStream) -> Iterable[Any]:
    if stream.peek() == "[":
        yield from stream.elements()
    elif not _has_members_field(source):
        while stream.peek():
            yield stream.value()
    else:
        for name in stream.members():
            if name == "members" and stream.peek() == "[":
                yield from stream.elements()
            elif name in _FLAGS:
                flags = {name: stream.value()}
                with source.placing(line=stream.line):
                    _take_flags(source, flags)
            else:
                fields = "directed, multigraph and a list of members"
                raise source.error(f"A collection has no field {shown(name)}; it has {fields}.", stream.line)
    stream.check_end()


def _has_members_field(source: Source) -> bool:
    stream = JsonStream(source.unreported())
    for name in stream.members():
        if name == "members":
            return True
        stream.skip()
    return False


def _take_flags(source: Source, flags: dict[str, Any]) -> None:
    directed, multigraph = (graph_json.flag(flags.get(name), name) for name in _FLAGS)
    if source.directed not in (None, directed) and directed is not None and source.options.directed is not False:
        raise InvalidInput(MIXED_MEMBERS)
    source.directed = source.directed if directed is None else directed
    source.multigraph = source.multigraph if multigraph is None else source.multigraph or multigraph
