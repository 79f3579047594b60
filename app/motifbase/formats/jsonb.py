"""Values as PostgreSQL's jsonb gives them back."""

import json
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

import pyarrow as pa

_PARSED_AT_ONCE = 64


def jsonb_order(name: str) -> tuple[int, str]:
    return len(name.encode()), name


class ParsedValues(Sequence[Any]):
    """JSON texts as the values that jsonb makes of them. Parsing is slow, so it waits until a value is asked for."""

    def __init__(self, texts: pa.Array) -> None:
        self._texts = texts
        self._blocks: list[list[Any] | None] = [None] * -(-len(texts) // _PARSED_AT_ONCE)

    def __len__(self) -> int:
        return len(self._texts)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [_parsed(self._texts[each : each + 1])[0] for each in range(len(self))[index]]
        return self._block(index // _PARSED_AT_ONCE)[index % _PARSED_AT_ONCE]

    def __iter__(self) -> Iterator[Any]:
        return chain.from_iterable(map(self._block, range(len(self._blocks))))

    def _block(self, number: int) -> list[Any]:
        if (block := self._blocks[number]) is None:
            block = self._blocks[number] = _parsed(self._texts.slice(number * _PARSED_AT_ONCE, _PARSED_AT_ONCE))
        return block


def _parsed(texts: pa.Array) -> list[Any]:
    listed = f"[{','.join(texts.to_pylist())}]"
    # jsonb has no negative zero.
    parse_float = (lambda text: float(text) + 0.0) if "-0" in listed else None
    return json.loads(listed, object_hook=_in_order, parse_float=parse_float)


def _in_order(members: dict[str, Any]) -> dict[str, Any]:
    return {name: members[name] for name in sorted(members, key=jsonb_order)}
