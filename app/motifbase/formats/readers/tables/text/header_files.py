"""neo4j-admin and LDBC may keep a table's header in a file of its own."""

from motifbase.formats.input.source import Source, shown
from motifbase.formats.readers.tables.columns.names import heading, plain
from motifbase.formats.readers.tables.columns.spaces import table_name
from motifbase.formats.readers.tables.text.header import names_columns
from motifbase.formats.readers.tables.text.layout import Start
from motifbase.formats.readers.tables.text.records import usual_width
from motifbase.model.messages import hinted


def find_header_files(starts: dict[Source, Start]) -> dict[Source, Source]:
    """For each file of bare rows its header: the one named like it, or else the last before it that is as wide."""
    headers = [source for source, start in starts.items() if _is_header_file(source, start)]
    found: dict[Source, Source] = {}
    order = {source: position for position, source in enumerate(starts)}
    for source, start in starts.items() if headers else ():
        if source in headers or names_columns(source, start.rows[0]):
            continue
        width = usual_width(start.rows)
        alike = [header for header in headers if plain(table_name(header)) == plain(table_name(source)) != ""]
        fitting = [h for h in headers if h.upload.part == source.upload.part and len(starts[h].rows[0].cells) == width]
        if choices := alike or fitting:
            earlier = [header for header in choices if order[header] < order[source]]
            found[source] = header = earlier[-1] if earlier else choices[0]
            if not alike and len(choices) > 1 and source.upload.archive:
                raise source.ambiguous(
                    hinted("It is unclear which header is this file's. Name them alike, or set {include}.")
                )
            source.note(f"The header was taken from {shown(header.name)}: files named alike or sent in turn pair up.")
    return found


def _is_header_file(source: Source, start: Start) -> bool:
    """Any other file of one row is a table, perhaps an empty one."""
    if len(start.rows) != 1 or source.options.header is False:
        return False
    is_typed = any(heading(cell).kind in ("id", "start_id") for cell in start.rows[0].cells)
    return is_typed or "header" in str(source.path).lower()
