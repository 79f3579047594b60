"""Verbs that compare two graphs."""

from collections.abc import Mapping
from typing import Annotated, Any

import typer

from motifbase.cli import output, rows
from motifbase.cli.arguments import GraphArgument, PatternArgument, pointing_at, read_graph
from motifbase.cli.descriptions import print_sizes
from motifbase.cli.exits import ExitCode
from motifbase.cli.verbs import Limit, Service, Timeout, Verbs
from motifbase.client import CanonicalForm, Distance, Extension, InvalidInput, Isomorphism
from motifbase.client.queries import CommonSubgraphAlgorithm, EditAlgorithm, IsomorphismAlgorithm

commands = Verbs()

EditAlgorithmOption = Annotated[EditAlgorithm, typer.Option(help="lerp is quick and approximate.")]
WalkLength = Annotated[int | None, typer.Option(metavar="R", help="The longest walks that lerp counts.")]
ShowMapping = Annotated[bool, typer.Option("--mapping", help="Print which vertex goes where.")]


def _print_mapping(mapping: Mapping[str, str] | None) -> None:
    for left, right in (mapping or {}).items():
        print(f"{rows.escaped(left)}\t{rows.escaped(right)}")


def _bounded(value: int | None, answer: Distance | Extension) -> str:
    if value is None:
        return "unknown"
    return f"{value:,} (exact)" if answer.exact else f"at most {value:,}, at least {answer.lower_bound:,} (not exact)"


@commands.verb("Two graphs")
def isomorphism(
    left: GraphArgument,
    right: GraphArgument,
    service: Service,
    mapping: ShowMapping = False,
    algorithm: IsomorphismAlgorithm = "auto",
    timeout: Timeout = None,
) -> None:
    """Say whether two graphs are the same but for their ids. Exits with 1 if they are not."""

    def for_people(answer: Isomorphism) -> None:
        reason = f"Not isomorphic (told apart by {answer.told_apart_by})."
        output.say({True: "Isomorphic.", False: reason, None: "Undecided."}[answer.isomorphic])
        _print_mapping(answer.mapping if mapping else None)

    pair = read_graph(left), read_graph(right)
    answer = service.client.isomorphism(*pair, algorithm=algorithm, timeout=timeout, partial=True)
    service.show(answer, for_people)
    rows.exit_on_timeout(answer, "the question is open")
    if not answer.isomorphic:
        raise typer.Exit(ExitCode.NO)


@commands.verb("Two graphs")
def canonical_form(
    graph: GraphArgument,
    service: Service,
    orbits: Annotated[bool, typer.Option("--orbits", help="Print each orbit's vertices, a line an orbit.")] = False,
    timeout: Timeout = None,
) -> None:
    """Print a digest that is equal exactly for isomorphic graphs, and the graph's symmetries."""

    def for_people(form: CanonicalForm) -> None:
        if form.status == "complete":
            output.say(f"Digest         {form.digest}\nAutomorphisms  {form.automorphisms}")
            output.say(f"Orbits         {len(form.orbits):,}")
            for orbit in form.orbits if orbits else ():
                print("\t".join(map(rows.escaped, orbit)))

    form = service.client.canonical_form(read_graph(graph), timeout=timeout, partial=True)
    service.show(form, for_people)
    rows.exit_on_timeout(form, "there is no digest")


@commands.verb("Two graphs")
def common_subgraphs(
    left: GraphArgument,
    right: GraphArgument,
    service: Service,
    maximum: Annotated[bool, typer.Option("--maximum", help="Report one largest, not every maximal one.")] = False,
    connected: Annotated[bool, typer.Option("--connected/--disconnected", help="May they fall apart?")] = True,
    min_size: Annotated[int | None, typer.Option(metavar="N", help="The fewest vertices worth reporting.")] = None,
    algorithm: CommonSubgraphAlgorithm = "auto",
    limit: Limit = None,
    timeout: Timeout = None,
) -> None:
    """Stream the maximal common induced subgraphs: a line each, with its size and its LEFT=RIGHT pairs."""
    options: dict[str, Any] = {"maximum": maximum, "connected": connected, "min_size": min_size, "limit": limit}
    pair = read_graph(left), read_graph(right)
    with service.client.common_subgraphs(
        *pair, algorithm=algorithm, timeout=timeout, partial=True, **options
    ) as stream:
        if service.as_json:
            rows.print_json_stream(stream, lambda mapping: {"mapping": mapping})
        else:
            for mapping in stream:
                print(len(mapping), *(rows.escaped(f"{one}={other}") for one, other in mapping.items()), sep="\t")
            rows.remark_on(stream.summary, "common subgraph")
    rows.exit_on_timeout(stream.summary, "there may be a larger one" if maximum else "there may be more")


@commands.verb("Two graphs")
def distance(
    left: GraphArgument,
    right: GraphArgument,
    service: Service,
    mapping: ShowMapping = False,
    algorithm: EditAlgorithmOption = "auto",
    walk_length: WalkLength = None,
    timeout: Timeout = None,
) -> None:
    """Count the fewest insertions and deletions of edges and vertices that make two graphs isomorphic."""

    def for_people(answer: Distance) -> None:
        output.say(f"Distance: {_bounded(answer.distance, answer)}")
        _print_mapping(answer.mapping if mapping else None)

    pair = read_graph(left), read_graph(right)
    answer = service.client.distance(*pair, algorithm=algorithm, walk_length=walk_length, timeout=timeout, partial=True)
    service.show(answer, for_people)
    rows.exit_on_timeout(answer, "the distance may be smaller")


@commands.verb("Two graphs")
def extension(
    host: GraphArgument,
    pattern: PatternArgument,
    service: Service,
    apply: Annotated[bool, typer.Option("--apply", help="Add them to the stored host, unless time ran out.")] = False,
    algorithm: EditAlgorithmOption = "auto",
    walk_length: WalkLength = None,
    timeout: Timeout = None,
) -> None:
    """Find the fewest vertices and edges to add so that a graph contains a pattern."""
    graph = read_graph(host)
    name = graph if isinstance(graph, str) else graph.get("graph")
    if apply and name is None:
        raise InvalidInput("--apply changes a stored graph, so give the host by its name.")
    with pointing_at(pattern) as wanted:
        answer = service.client.extension(
            graph, wanted, algorithm=algorithm, walk_length=walk_length, timeout=timeout, partial=True
        )
    service.show(answer, _print_extension)
    rows.exit_on_timeout(answer, "fewer additions may do")
    if apply and name and answer.cost:
        edited = service.client.edit_graph(name, add=answer.add)
        if not service.as_json:
            print_sizes(edited)


def _print_extension(answer: Extension) -> None:
    def labelled(text: str, item: Mapping[str, Any]) -> str:
        return f"{text} ({';'.join(item.get('labels') or [item['label']])})" if item.get("label") else text

    added: Mapping[str, Any] = answer.add or {"vertices": [], "edges": []}
    output.facts(
        [
            ("Additions", _bounded(answer.cost, answer)),
            ("Embedding", answer.embedding),
            *(("Add vertex", labelled(vertex["id"], vertex)) for vertex in added["vertices"]),
            *(("Add edge", labelled(f"{edge['source']} → {edge['target']}", edge)) for edge in added["edges"]),
        ]
    )
