"""For the formats that declare how many vertices and edges they hold, and then number them."""

from motifbase.formats.input.source import Source, shown
from motifbase.model.messages import hinted


def whole_number(word: str) -> int | None:
    return int(word) if word.isdigit() and word.isascii() and len(word) <= 100 else None


def declared_vertices(source: Source, word: str, line: int | None) -> int:
    count = whole_number(word)
    if count is None:
        raise source.error(f"Expected the number of vertices, but found {shown(word)}.", line)
    source.check_declared(count, line)
    return count


def vertex_numbers(source: Source, words: list[str], allowed: range, line: int) -> list[int] | None:
    """None where the row is rejected."""
    numbers = []
    for word in words:
        if (number := whole_number(word)) is None or number not in allowed:
            source.reject(f"{shown(word)} is not a vertex number from {allowed.start} to {allowed.stop - 1}.", line)
            return None
        numbers.append(number)
    return numbers


def check_complete(source: Source, declared: int, found: int, what: str, line: int | None) -> None:
    if found < declared:
        cause = f"The file declares {declared:,} {what} but holds {found:,}, so it may be truncated."
        if source.options.on_error != "skip":
            raise source.error(
                hinted("{} Fetch it again, or use {on_error=skip} to import what is there.", cause), line
            )
        source.warn(cause)
    elif found > declared:
        source.warn(f"The file declares {declared:,} {what} but holds {found:,}; all were read.")
