"""Which tables a linked graph follows, and how their rows become vertices and edges. What is left out, keys decide."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

Name = Annotated[str, Field(min_length=1, max_length=500, pattern=r"^[^\x00]*$")]
Columns = Annotated[list[Name], Field(min_length=1, max_length=32)]
_PROPERTIES = "The columns that become properties. Default: all others, and those that are added later."


class _Part(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, serialize_by_alias=True)


class End(_Part):
    columns: Columns = Field(description="Those of the edge's table that name the vertex.")
    table: Name | None = Field(
        default=None, description="A table of vertices. Default: the one that a foreign key refers to."
    )
    references: Columns | None = Field(default=None, description="Its columns that they equal. Default: its key.")


_GivenEnd = Annotated[
    End,
    BeforeValidator(lambda given: {"columns": [given]} if isinstance(given, str) else given, Name | End),
]


class VertexTable(_Part):
    table: Name
    label: Name | None = Field(default=None, description="Default: the table's name.")
    key: Columns | None = Field(
        default=None, description="The columns that tell its rows apart. Default: the primary key."
    )
    properties: list[Name] | None = Field(default=None, description=_PROPERTIES)


class EdgeTable(VertexTable):
    source: _GivenEnd | None = Field(default=None, description="A column will do. Default: by the table's keys.")
    target: _GivenEnd | None = None

    @property
    def ends(self) -> list[End]:
        return [end for end in (self.source, self.target) if end]


def _table(given: Any) -> Any:
    return {"table": given} if isinstance(given, str) else given


class Mapping(_Part):
    source: Name = Field(description="The name of a database in MOTIFBASE_SOURCES.")
    default_schema: Name = Field(
        default="public", alias="schema", description="That of the tables whose names have none."
    )
    vertices: list[Annotated[VertexTable, BeforeValidator(_table, Name | VertexTable)]] | None = Field(
        default=None,
        description="Tables or views; a name will do. Default: the schema's tables that have a primary key.",
    )
    edges: list[Annotated[EdgeTable, BeforeValidator(_table, Name | EdgeTable)]] | None = Field(
        default=None, description="Likewise. Default: all that the foreign keys between those vertices give."
    )
    decoding: bool = Field(default=True, description="False only compares, and so takes no replication slot.")

    @property
    def parts(self) -> list[VertexTable]:
        """A stored link numbers them in this order."""
        return [*(self.vertices or ()), *(self.edges or ())]

    def as_json(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True)
