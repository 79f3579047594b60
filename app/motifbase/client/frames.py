"""A read query's Arrow table as a pandas dataframe."""

from typing import TYPE_CHECKING, Any

from motifbase.client.answers import Summary, parse_json

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa


def to_frame(table: "pa.Table") -> "pd.DataFrame":
    """The summary is in `attrs["summary"]`."""
    import pandas as pd
    import pyarrow as pa

    # With a null among them, integers would otherwise become floats and lose digits.
    nullable = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}
    columns = {}
    for name, column in zip(table.column_names, table.columns, strict=True):
        if pa.types.is_nested(column.type) or column.type == pa.json_():
            columns[name] = pd.Series(_objects(column.combine_chunks()), dtype=object)
        else:
            columns[name] = column.to_pandas(types_mapper=nullable.get if column.null_count else None)
    frame = pd.DataFrame(columns)
    frame.attrs["summary"] = Summary(parse_json(table.schema.metadata[b"summary"]))
    return frame


def _objects(column: "pa.Array") -> list[Any]:
    """Lists and dictionaries, with all JSON text among them read."""
    import pyarrow as pa

    kind = column.type
    if kind == pa.json_():
        return parse_json(f"[{','.join(column.storage.fill_null('null').to_pylist())}]".encode())
    values: list[Any]
    if pa.types.is_struct(kind):
        fields = map(_objects, column.flatten())
        values = [dict(zip(kind.names, row, strict=True)) for row in zip(*fields, strict=True)]
    elif pa.types.is_list(kind):
        items = iter(_objects(column.flatten()))
        values = [[next(items) for _ in range(length or 0)] for length in column.value_lengths().to_pylist()]
    else:
        return column.to_pylist()
    return [value if valid else None for value, valid in zip(values, column.is_valid().to_pylist(), strict=True)]
