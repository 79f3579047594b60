"""Watches: standing patterns and queries, and the matches that each version adds and removes."""

import json
import re
from collections.abc import AsyncIterator
from typing import Annotated, Any

import orjson
from fastapi import APIRouter, Header, Path, Query, Response
from pydantic import Field

from motifbase.api.access import Gate
from motifbase.api.dependencies import CallDependency, GraphName, RuntimeDependency
from motifbase.api.schemas.describing import StrictBody, answers, examples
from motifbase.api.schemas.queries import PatternField
from motifbase.api.streaming import stream
from motifbase.formats.values import strict_json
from motifbase.model.access import Role
from motifbase.model.deadline import Deadline
from motifbase.model.queries.query import Mode
from motifbase.questions.fields import checked_timeout
from motifbase.service.watches import managing
from motifbase.service.watches.reading import EventReader, Position

router = APIRouter(prefix="/v1/graphs/{name}/watches", tags=["Watches"])

WatchName = Annotated[str, Path(description="The watch's name.", examples=["rings"])]

_NDJSON, _EVENT_STREAM = "application/x-ndjson", "text/event-stream"
_WAIT_SECONDS = 10.0
_EVENT = re.compile(rb'(.*"cursor":"([-0-9]+)"})\n')
_DEFINITION = {"pattern": "(a)-->(b)-->(c)-->(a)", "distinct": True}
_EXAMPLE = {"name": "rings", "graph": "demo", **_DEFINITION, "state": "current", "version": 7, "lag": 0, "since": 1}
_LINES = (
    '{"version":7,"change":"added","embedding":{"a":"Brno","b":"Prague","c":"Vienna"},"cursor":"7"}\n'
    '{"summary":{"status":"complete","count":1,"version":7,"cursor":"7","state":"current","lag":0}}\n'
)


class Definition(StrictBody):
    model_config = examples(_DEFINITION)

    pattern: PatternField = None
    query: str | None = Field(None, description="A read query without aggregates, ordering or unbounded paths.")
    parameters: dict[str, Any] | None = Field(None, description="Of a query: the value of each `$name`.")
    mode: Mode | None = Field(None, description="What counts as a match.")
    distinct: bool | None = Field(None, description="Of a pattern: report symmetric embeddings once.")


def _json(content: Any, status: int = 200) -> Response:
    return Response(strict_json(json.dumps(content)), status, media_type="application/json")


@router.put(
    "/{watch}", responses=answers(_EXAMPLE, "It replaced another, or was there.") | answers(_EXAMPLE, status=201)
)
def define_watch(name: GraphName, watch: WatchName, definition: Definition, runtime: RuntimeDependency) -> Response:
    """Watch a pattern or a query from the graph's present version on. Sent again unchanged, it keeps its events."""
    fields = {field: value for field, value in definition if value is not None}
    description, is_new = managing.define_watch(runtime, name, watch, fields)
    return _json(description, 201 if is_new else 200)


@router.get("", responses=answers({"watches": [_EXAMPLE]}))
def list_watches(name: GraphName, runtime: RuntimeDependency) -> Response:
    """The graph's watches, by name."""
    return _json({"watches": managing.list_watches(runtime, name)})


@router.get("/{watch}", responses=answers(_EXAMPLE))
def describe_watch(name: GraphName, watch: WatchName, runtime: RuntimeDependency) -> Response:
    """What it watches, the version that it has reached, and how far that lags."""
    return _json(managing.describe_watch(runtime, name, watch))


@router.delete("/{watch}", status_code=204)
def delete_watch(name: GraphName, watch: WatchName, runtime: RuntimeDependency) -> None:
    """Remove it with its events."""
    managing.delete_watch(runtime, name, watch)


@router.get("/{watch}/events", response_class=Response, responses=answers(_LINES, "", _NDJSON, _EVENT_STREAM))
def read_events(
    name: GraphName,
    watch: WatchName,
    runtime: RuntimeDependency,
    call: CallDependency,
    after: Annotated[
        str | None, Query(description="A version, or an event's `cursor`. Left out: the oldest kept.")
    ] = None,
    follow: Annotated[bool, Query(description="Stay open, and send events as they come.")] = False,
    timeout: Annotated[
        float | None, Query(gt=0, description="Seconds to wait for events. Left out: 10, or with `follow` for ever.")
    ] = None,
    last_event_id: Annotated[str | None, Header(description="In place of `after`.")] = None,
) -> Response:
    """Stream the matches that each version added and removed, as NDJSON or, by `Accept`, as server-sent events."""
    deadline = Deadline(checked_timeout(timeout, runtime.limits, None if follow else _WAIT_SECONDS))
    reader, gate = EventReader(runtime, name, watch, last_event_id or after, follow), runtime.part(Gate)
    as_events = _EVENT_STREAM.encode() in call.headers.get(b"accept", b"").lower()

    async def chunks() -> AsyncIterator[bytes]:
        async for part in reader.read(deadline):
            # A stream may outlive its token. The reader learns why when it connects again.
            if gate.refusal(call, Role.READER):
                return
            if isinstance(part, Position):
                yield _position(part, as_events)
            else:
                yield _EVENT.sub(rb"id: \2\ndata: \1\n\n", part) if as_events else part

    return stream(chunks(), _EVENT_STREAM if as_events else _NDJSON, deadline)


def _position(position: Position, as_event: bool) -> bytes:
    kind, fields = b"summary" if position.is_last else b"progress", orjson.dumps(position.fields)
    if as_event:
        return b"event: %b\nid: %b\ndata: %b\n\n" % (kind, position.fields["cursor"].encode(), fields)
    return b'{"%b":%b}\n' % (kind, fields)
