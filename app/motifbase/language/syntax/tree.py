"""The syntax tree. Trees are remembered and shared, so nothing changes one that is complete."""

from collections.abc import Iterator
from typing import Any

from motifbase.language.syntax.tokens import Token

# A long chain of one of these is one node.
_CHAINS = frozenset(("or", "xor", "and", "label_or", "label_and"))
# So is arithmetic from left to right, once it is so deep. The planner sees through what is less.
_LONG_ARITHMETIC = 12
# These take more of Python's stack than others, to bind or to evaluate.
_LEVELS = {"subquery": 3, "chain": 3, "pattern_comprehension": 6, "comprehension": 2, "quantifier": 2, "reduce": 2}
_LEVELS |= {"call_subquery": 3}


class Node:
    """One use of a rule of the grammar, or of its alias. Parentheses leave no node."""

    __slots__ = ("children", "depth", "end", "kind", "position", "start", "tokens")

    def __init__(self, kind: str, parts: list[Any]) -> None:
        self.kind, depth = kind, 0
        self.children: list[Node] = []
        self.tokens: list[Token] = []
        for part in parts:
            if type(part) is Token:
                self.tokens.append(part)
            elif type(part) is Node:
                self.children.append(part)
                depth = part.depth if part.depth > depth else depth
        # Its text, with any parentheses around it. `position` is where it begins without them.
        self.start: int = parts[0].start
        self.end: int = parts[-1].end
        self.position = self.start
        levels = 3 if kind == "comparison" and len(parts) > 3 else _LEVELS.get(kind, 1)
        self.depth: int = levels + depth

    @property
    def words(self) -> str:
        """Its own keywords and signs, such as "IS NOT NULL"."""
        return " ".join(token.key for token in self.tokens)

    @property
    def in_parentheses(self) -> bool:
        return self.start != self.position

    def has(self, key: str) -> bool:
        return key in [token.key for token in self.tokens]

    def find(self, kind: str) -> "Node | None":
        for child in self.children:
            if child.kind == kind:
                return child
        return None

    def find_all(self, kind: str) -> Iterator["Node"]:
        return (child for child in self.children if child.kind == kind)


def build(kind: str, values: list[Any], may_be_skipped: bool) -> Any:
    """A node or, for a rule whose name begins with `_`, a list of parts that is spliced into its parent's."""
    parts = values[0] if type(values[0]) is list else values[:1]
    for value in values[1:]:
        if type(value) is list:
            parts += value
        else:
            parts.append(value)
    if kind[0] == "_":
        return parts
    if may_be_skipped and len(parts) == 1:
        return parts[0]
    if kind == "parenthesized":
        opening, node, closing = parts
        node.start, node.end = opening.start, closing.end
    elif (kind in _CHAINS or (kind == "arithmetic" and parts[0].depth > _LONG_ARITHMETIC)) and parts[0].kind == kind:
        node, last = parts[0], parts[-1]
        node.children.append(last)
        node.tokens.append(parts[1])
        node.position, node.end, node.depth = node.start, last.end, max(node.depth, last.depth + 1)
    else:
        node = Node(kind, parts)
    return node
