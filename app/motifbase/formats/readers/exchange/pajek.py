"""Pajek's .net: numbered vertices, then arcs and edges as pairs, lists or a matrix."""

import math
import re
from collections.abc import Iterator

from motifbase.formats.cells.columns import with_settled_columns
from motifbase.formats.input.collector import Collector, numbered_vertices
from motifbase.formats.input.counts import check_complete, declared_vertices, vertex_numbers, whole_number
from motifbase.formats.input.source import Source, shown
from motifbase.formats.values import number_or_text, parse_value
from motifbase.model.graph import Properties
from motifbase.model.importing import Batch

_WORD = re.compile(r'"([^"]*)"|(\[[^\[\]]*\]|\S+)')
_SHAPES = ("ellipse", "box", "diamond", "triangle", "cross", "empty", "house", "man", "woman")
_LINK_SECTIONS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
_OTHER_SECTIONS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy", "*description")


@with_settled_columns
def read(source: Source) -> Iterator[Batch]:
    return _Pajek(source).batches()


class _Pajek:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.collector = Collector(source)
        self.section = ""
        self.numbers: range | None = None
        # In a two-mode network, how many vertices are of the first mode
        self.first_mode = 0
        self.described: dict[int, tuple[Properties, int]] = {}
        self.names: dict[int, str] = {}
        self.relation: str | None = None
        self.relations: dict[str, str] = {}
        self.matrix_cells = 0

    def batches(self) -> Iterator[Batch]:
        for line, text in self.source.lines(("%",)):
            words = [a or b for a, b in _WORD.findall(text)] if '"' in text or "[" in text else text.split()
            if text.startswith("*"):
                yield from self._end_section(line)
                self._start_section(words, line)
            elif self.section == "*vertices":
                self._vertex(words, line)
            elif self.section == "*matrix":
                self._matrix_row(words, line)
            elif self.section in _LINK_SECTIONS:
                self._links(words, line)
            elif self.section not in _OTHER_SECTIONS:
                self.source.drop("title rows")
            yield from self.collector.when_full()
        if self.numbers is None:
            raise self.source.error("The file has no *Vertices line.")
        yield from self._end_section(None)
        yield from self.collector.finish()

    def _start_section(self, words: list[str], line: int) -> None:
        name = words[0].lower()
        if name == "*vertices" and self.section in _OTHER_SECTIONS[:-1]:
            return
        if name in ("*network", "*vertices") and self.numbers is not None:
            raise self.source.several_graphs(line, together=False)
        if name == "*vertices":
            self.numbers = range(1, declared_vertices(self.source, "".join(words[1:2]), line) + 1)
            self.first_mode = min(whole_number("".join(words[2:3])) or 0, len(self.numbers))
        elif name in _OTHER_SECTIONS:
            self.source.warn(f"The section {words[0]} is no part of the network and was left out.")
        elif name in _LINK_SECTIONS and self.numbers is not None:
            self.relation, self.matrix_cells = None, 0
            if len(words) > 1 and words[1].startswith(":"):
                self.relation = self.relations[words[1][1:]] = words[-1].removeprefix(":")
        elif name != "*network":
            expected = "*Vertices" if self.numbers is None else "*Arcs, *Edges, *Arcslist, *Edgeslist or *Matrix"
            raise self.source.error(f"Expected {expected}, but found {shown(words[0])}.", line)
        self.section = name

    def _end_section(self, line: int | None) -> Iterator[Batch]:
        if self.section == "*matrix":
            rows, columns = self._matrix_shape()
            check_complete(self.source, rows * columns, self.matrix_cells, "matrix cells", line)
        if self.section != "*vertices" or self.numbers is None:
            return
        names = {number: fields["name"] for number, (fields, _) in self.described.items() if fields.get("name")}
        if len(set(names.values())) == len(self.numbers) and not self.source.options.vertex_id:
            self.names = names
        elif names and not self.source.options.vertex_id:
            self.source.note("Not every vertex has a name of its own, so ids are numbers and names are properties.")
        for number, (fields, described_in) in self.described.items():
            if self.names:
                del fields["name"]
            if self.first_mode:
                fields["mode"] = 1 if number <= self.first_mode else 2
            self.collector.vertex(self._id(number), fields, described_in)
            yield from self.collector.when_full()
        yield from self.collector.take()
        yield from numbered_vertices(self.numbers, but=self.described)

    def _id(self, number: int) -> str:
        return self.names.get(number) or str(number)

    def _vertex(self, words: list[str], line: int) -> None:
        if numbers := vertex_numbers(self.source, words[:1], self.numbers or range(1, 1), line):
            fields: Properties = {"name": words[1]} if len(words) > 1 and words[1] else {}
            self.described[numbers[0]] = _parameters(words[2:], ("x", "y", "z")) | fields, line

    def _links(self, words: list[str], line: int) -> None:
        relation, is_list = self.relation, self.section.endswith("list")
        if words[0].endswith(":"):
            key = words.pop(0)[:-1]
            relation = self.relations.get(key, key)
        if len(words) < 2 - is_list:
            self.source.reject("A link needs two vertex numbers.", line)
            return
        ends = [word.removeprefix("-") for word in words] if is_list else words[:2]
        if numbers := vertex_numbers(self.source, ends, self.numbers or range(1, 1), line):
            fields = {} if is_list else _parameters(words[2:], ("weight",))
            if label := relation or fields.pop("l", None):
                fields["label"] = label
            for number in numbers[1:]:
                self.collector.edge(self._id(numbers[0]), self._id(number), dict(fields), "arcs" in self.section)

    def _matrix_shape(self) -> tuple[int, int]:
        count = len(self.numbers or ())
        return self.first_mode or count, count - self.first_mode

    def _matrix_row(self, words: list[str], line: int) -> None:
        rows, columns = self._matrix_shape()
        for word in words:
            if (weight := parse_value(word)) is None or self.matrix_cells >= rows * columns:
                raise self.source.error(f"{shown(word)} is not a cell of a {rows} by {columns} matrix.", line)
            row, column = divmod(self.matrix_cells, columns)
            self.matrix_cells += 1
            if weight:
                fields = _parameters([word], ("weight",)) | ({"label": self.relation} if self.relation else {})
                ends = self._id(row + 1), self._id(self.first_mode + column + 1)
                self.collector.edge(*ends, fields, directed=not self.first_mode)


def _parameters(words: list[str], leading: tuple[str, ...]) -> Properties:
    """Numbers in fixed places, then a shape, times in brackets, and pairs of a name and a value."""
    fields: Properties = {}
    for name, word in zip(leading, words, strict=False):
        if (number := math.nan if word == "NA" else parse_value(word)) is None:
            break
        fields[name] = number
    rest = iter(words[len(fields) :])
    for word in rest:
        if word.lower() in _SHAPES or word.startswith("["):
            fields["time" if word.startswith("[") else "shape"] = word
        else:
            value = next(rest, "")
            fields[word] = value if word in ("l", "label") else number_or_text(value)
    # NaN is no value.
    return {name: value for name, value in fields.items() if value == value}
