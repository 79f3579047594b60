"""Completes a mapping from the source's keys, and checks it against the source's tables."""

from collections.abc import Iterable, Iterator

from motifbase.model.errors import InvalidInput
from motifbase.model.links import EdgeTable, End, Mapping, VertexTable
from motifbase.storage.links.relations import ForeignKey, Relation, qualified


def _refusal(detail: str) -> InvalidInput:
    return InvalidInput(detail, "invalid_mapping")


def tables_of(mapping: Mapping) -> list[str]:
    """Each once. Two spellings of one table are refused, since its name starts the ids."""
    ends = [end for edge in mapping.edges or () for end in edge.ends]
    spellings: dict[tuple[str, str], str] = {}
    for table in filter(None, [*(part.table for part in mapping.parts), *(end.table for end in ends)]):
        if (other := spellings.setdefault(qualified(table, mapping.default_schema), table)) != table:
            raise _refusal(f"{other!r} and {table!r} are one table. Spell it in one way.")
    return list(spellings.values())


def check_tables(mapping: Mapping, relations: dict[str, Relation]) -> None:
    """Refuses a table or a column that the source lacks."""
    for table in tables_of(mapping):
        if table not in relations:
            schema, name = qualified(table, mapping.default_schema)
            raise _refusal(f"The source has no table or view {name!r} in the schema {schema!r}. Names are exact text.")
        if not relations[table].is_readable:
            raise _refusal(f"The source's role may not read {table!r}. Grant it SELECT on the table, or on a view.")
    named = [(part.table, [*(part.key or ()), *(part.properties or ())]) for part in mapping.parts]
    for edge in mapping.edges or ():
        for end in edge.ends:
            named += (edge.table, end.columns), (end.table or edge.table, (end.table and end.references) or [])
    for table, columns in named:
        if missing := [column for column in columns if column not in relations[table].columns]:
            listed = _listed(relations[table].columns)
            raise _refusal(f"{table!r} has no column {missing[0]!r}. Its columns are {listed}.")


def property_columns(part: VertexTable, mapping: Mapping, relation: Relation) -> list[str]:
    """Of a complete mapping."""
    if part.properties is not None:
        return list(dict.fromkeys(part.properties))
    if isinstance(part, EdgeTable):
        taken, edges = [], [part]
    else:
        taken, edges = part.key or [], [edge for edge in mapping.edges or () if edge.table == part.table]
    ends = {column for edge in edges for end in edge.ends for column in end.columns}
    return [column for column in relation.columns if column not in ends and column not in taken]


class Completion:
    """`mapping` has all tables, labels, keys and ends. `left_out` has a sentence for what the graph will lack."""

    def __init__(self, given: Mapping, relations: dict[str, Relation]) -> None:
        check_tables(given, relations)
        self._relations = relations
        self._names = {relation.oid: name for name, relation in relations.items()}
        self._referred = {key.referred_oid for relation in relations.values() for key in relation.foreign_keys}
        self._vertices: dict[str, VertexTable] = {}
        for vertex in self._default_vertices(given) if given.vertices is None else given.vertices:
            self._add_vertex(vertex)
        if not self._vertices:
            raise _refusal(
                f"No table gives vertices. Name some, or a schema other than {given.default_schema!r} in which the "
                "source's role may read tables that have a primary key."
            )
        chosen = self._default_edges() if given.edges is None else given.edges
        edges = [edge for each in chosen for edge in self._edges(each)]
        self.mapping = given.model_copy(update={"vertices": list(self._vertices.values()), "edges": edges})
        check_tables(self.mapping, relations)
        self.left_out = list(self._left_out())

    def _joins_two(self, relation: Relation) -> bool:
        return len(relation.foreign_keys) == 2 and relation.oid not in self._referred

    def _default_vertices(self, given: Mapping) -> list[VertexTable]:
        edges = given.edges or ()
        of_edges = {edge.table for edge in edges if edge.source and edge.source.table != edge.table}
        of_ends = {end.table for edge in edges for end in edge.ends}
        keyed = {name: each for name, each in self._relations.items() if each.primary_key and each.is_readable}

        def gives_edges(name: str, relation: Relation) -> bool:
            has_ends = all(self._names.get(key.referred_oid) in keyed for key in relation.foreign_keys)
            return (name in of_edges and relation.oid not in self._referred) or (self._joins_two(relation) and has_ends)

        return [
            VertexTable(table=name) for name, each in keyed.items() if name in of_ends or not gives_edges(name, each)
        ]

    def _add_vertex(self, given: VertexTable) -> None:
        relation = self._relations[given.table]
        if given.table in self._vertices:
            raise _refusal(f"{given.table!r} is among the vertices twice. Name it once.")
        if not (key := given.key or relation.primary_key):
            raise _refusal(f"{given.table!r} has no primary key. Map its key: the columns that tell its rows apart.")
        self._vertices[given.table] = given.model_copy(update={"key": key, "label": given.label or relation.name})

    def _default_edges(self) -> Iterator[EdgeTable]:
        for name, relation in self._relations.items():
            usable = len(self._usable_keys(relation))
            if usable if name in self._vertices else usable == 2 and self._joins_two(relation) and relation.is_readable:
                yield EdgeTable(table=name)

    def _usable_keys(self, relation: Relation) -> list[ForeignKey]:
        return [key for key in relation.foreign_keys if self._names.get(key.referred_oid) in self._vertices]

    def _edges(self, given: EdgeTable) -> Iterator[EdgeTable]:
        """A table of vertices gives edges from its own rows. Any other gives them between two foreign keys."""
        relation, vertex = self._relations[given.table], self._vertices.get(given.table)
        named = [self._end(given.table, end) if end else None for end in (given.source, given.target)]
        others = [end for key in self._usable_keys(relation) if (end := self._end_of(key)) not in named]
        own = vertex and End(columns=vertex.key or [], table=vertex.table, references=vertex.key)
        if own and not given.source:
            pairs = [(own, target) for target in ([named[1]] if named[1] else others)]
        elif all(named) or len(others) == named.count(None):
            pairs = [(named[0] or others[0], named[1] or others[-1])]
        else:
            pairs = []
        if not pairs:
            raise _refusal(
                f"The foreign keys of {given.table!r} do not say which vertices its rows join. Give the columns of "
                "both ends, each with its table of vertices."
            )
        for source, target in pairs:
            is_own = source == own
            yield EdgeTable(
                table=given.table,
                label=given.label or ("_".join(target.columns) if is_own else relation.name),
                key=given.key or (vertex.key if vertex else relation.primary_key),
                properties=[] if is_own and given.properties is None else given.properties,
                source=source,
                target=target,
            )

    def _end_of(self, key: ForeignKey) -> End:
        return End(columns=list(key.columns), table=self._names[key.referred_oid], references=list(key.references))

    def _end(self, table: str, given: End) -> End:
        for end in map(self._end_of, self._usable_keys(self._relations[table])):
            if end.columns == given.columns and given.table in (None, end.table) and not given.references:
                return end
        if not (vertex := self._vertices.get(given.table or "")):
            raise _refusal(
                f"In {table!r}, no table of vertices is known for {_listed(given.columns)}. Give that end one of "
                f"{_listed(self._vertices)} as its table."
            )
        if len(references := given.references or vertex.key or []) != len(given.columns):
            raise _refusal(f"In {table!r}, the columns {_listed(given.columns)} cannot equal {_listed(references)}.")
        return given.model_copy(update={"references": references})

    def _left_out(self) -> Iterator[str]:
        for name, relation in self._relations.items():
            if not (parts := [part for part in self.mapping.parts if part.table == name]):
                cause = "has no primary key" if not relation.primary_key else "was not chosen"
                cause = "is a view" if relation.kind in "vm" else cause
                yield f"{name} {cause if relation.is_readable else 'may not be read by the role'}."
                continue
            ends = [end.columns for part in parts if isinstance(part, EdgeTable) for end in part.ends]
            for key in relation.foreign_keys:
                if list(key.columns) not in ends:
                    yield f"The foreign key {name} ({', '.join(key.columns)}) gives no edges."
            used = [*ends, *(property_columns(part, self.mapping, relation) for part in parts)]
            used += [part.key or [] for part in parts if not isinstance(part, EdgeTable)]
            if unused := [column for column in relation.columns if not any(column in each for each in used)]:
                yield f"Columns of {name} that were not chosen: {', '.join(unused)}."


def _listed(names: Iterable[str]) -> str:
    return ", ".join(map(repr, names))
