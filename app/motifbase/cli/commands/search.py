"""Verbs that ask a read query, or look for a pattern."""

from typing import Annotated

import typer

from motifbase.cli import output, rows, tables
from motifbase.cli.arguments import (
    EstimateFlags,
    PatternArgument,
    QueryFlags,
    QueryText,
    ReadFlags,
    pointing_at,
    text_or_file,
)
from motifbase.cli.descriptions import print_sizes
from motifbase.cli.explanations import print_explanation
from motifbase.cli.verbs import GraphName, NewName, Replace, Service, Verbs
from motifbase.client import InvalidInput

commands = Verbs()


@commands.verb("Search")
def query(
    graph: GraphName,
    text: QueryText,
    service: Service,
    flags: ReadFlags,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
) -> None:
    """Ask a question in openCypher's syntax."""
    if as_csv and service.as_json:
        raise InvalidInput("Choose one of --csv and --json.")
    with (
        pointing_at(text, text_or_file) as asked,
        service.client.query(graph, asked, flags.parameters(), partial=True, **flags.options()) as stream,
    ):
        tables.print_rows(stream, "json" if service.as_json else "csv" if as_csv else "table")


@commands.verb("Graphs")
def subgraph(
    graph: GraphName, name: NewName, text: QueryText, service: Service, flags: ReadFlags, replace: Replace = False
) -> None:
    """Save the vertices and edges that a query returns as a new graph."""
    with pointing_at(text, text_or_file) as asked, output.progress_bar() as show:
        show("Saving", None)
        saved = service.client.subgraph(graph, name, asked, flags.parameters(), replace=replace, **flags.options())
    service.show(saved, print_sizes)


@commands.verb("Search")
def match(graph: GraphName, pattern: PatternArgument, service: Service, query: QueryFlags) -> None:
    """Stream a pattern's embeddings, a line each."""
    with pointing_at(pattern) as wanted, service.client.match(graph, wanted, partial=True, **query.options()) as stream:
        rows.print_embedding_stream(stream, service.as_json)


@commands.verb("Search")
def count(
    graph: GraphName, pattern: PatternArgument, service: Service, query: QueryFlags, estimating: EstimateFlags
) -> None:
    """Count a pattern's embeddings, exactly or within an interval."""
    with pointing_at(pattern) as wanted, output.progress_bar() as show:
        show("Counting", None)
        summary = service.client.count_summary(
            graph, wanted, partial=True, estimate=estimating.option(), **query.options()
        )
    service.show(summary, lambda _: print(summary.estimate if summary.status == "estimate" else summary.count))
    if summary.estimate is not None and not service.as_json:
        output.remark(f"Estimate: {output.estimate(summary)}. At least {summary.count:,} are proven.")
    if summary.status == "limit" and not service.as_json:
        output.remark("The limit was reached: there may be more.")
    rows.exit_on_timeout(summary)


@commands.verb("Search")
def explain(
    graph: GraphName,
    pattern: PatternArgument,
    service: Service,
    query: QueryFlags,
    estimating: EstimateFlags,
    count: Annotated[bool, typer.Option("--count", help="Explain a count, which has shortcuts of its own.")] = False,
) -> None:
    """Show how a search would run, and why."""
    with pointing_at(pattern) as wanted:
        explanation = service.client.explain(
            graph, wanted, count=count, partial=True, estimate=estimating.option(), **query.options()
        )
    service.show(explanation, print_explanation)
    rows.exit_on_timeout(explanation, "there is no plan")
