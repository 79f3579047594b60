"""Refuses by name the parts of the grammar that only a read query may use."""

from motifbase.language.syntax.faults import Fault
from motifbase.language.syntax.tree import Node
from motifbase.language.values import shown
from motifbase.model import actions

# By the kind of node. {} stands for its first keyword or sign.
_NEVER = {
    "or": "{}",
    "xor": "{}",
    "arithmetic": "Arithmetic ({})",
    "parameter": "A parameter ($)",
    "length": "A variable-length edge (*)",
    "repetition": "A quantified path",
    "group": "A quantified path",
    "filtered": "A path in parentheses",
    "path_mode": "The path mode {}",
    "shortest": "A shortest path",
    "selector": "A shortest path",
    "any_label": "The label expression {}",
    "label_not": "The label expression {}",
    "subquery": "{}",
    "case": "{}",
    "quantifier": "{}",
    "reduce": "{}",
    "comprehension": "A list comprehension",
    "pattern_comprehension": "A pattern comprehension",
    "map_projection": "A map projection",
    "index": "An index ([…])",
    "slice": "A slice ([..])",
}


def unsupported(at: Node | int, what: str, advice: str | None = None) -> Fault:
    mend = f"{advice} A read query allows more. " if advice else ""
    return Fault(at, f"{what} is not supported. {mend}" + actions.RUN_QUERY, "unsupported_syntax")


def check_subset(tree: Node) -> None:
    waiting = [tree]
    while waiting:
        node = waiting.pop()
        _check(node)
        waiting += reversed(node.children)


def _check(node: Node) -> None:
    match node.kind:
        case kind if kind in _NEVER:
            raise unsupported(node.tokens[0].start, _NEVER[kind].format(node.tokens[0].key))
        case "name" if node.words == "``":
            raise Fault(node, "a name cannot be empty.")
        case "path" if node.tokens:
            raise unsupported(node, "A path variable", "Name the path's vertices instead.")
        case "path" if node.children[0].in_parentheses:
            raise Fault(node.children[0], "A path in parentheses is not supported. Leave them out.")
        case "vertex" | "edge" if where := node.find("where"):
            raise unsupported(where, "WHERE in this place", "Put all conditions in one WHERE, after the last path.")
        case "test" if node.words not in ("IN", "CONTAINS", "STARTS WITH"):
            raise unsupported(node.tokens[0].start, "A regular expression (=~)" if node.has("=~") else node.words)
        case "truth" if node.words == "NULL":
            raise Fault(node, "null is not supported. A missing property satisfies no condition.")
        case "number" if node.words.startswith(("0X", "0O")):
            raise unsupported(node, "A hexadecimal or octal number", "Write it in decimal.")
        case "sign" if node.children[0].kind != "number" or node.children[0].position != node.tokens[0].end:
            raise unsupported(node, f"Arithmetic ({node.words})")
        case "function" if node.words != "ID":
            name = shown("".join(token.text for token in node.tokens))[1:-1]
            raise unsupported(node, f"The function {name}()", "The only function is id().")
