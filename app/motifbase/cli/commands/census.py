"""The verb that counts every small shape."""

from typing import Annotated

import typer

from motifbase.cli import output, rows
from motifbase.cli.arguments import EstimateFlags
from motifbase.cli.census_table import print_census
from motifbase.cli.verbs import GraphName, Service, Timeout, Verbs
from motifbase.cli.watching import Detach, watch
from motifbase.client import InvalidInput
from motifbase.client.queries import CensusOptions
from motifbase.model.queries.query import CensusAlgorithm, Storage

commands = Verbs()


@commands.verb("Search")
def census(
    graph: GraphName,
    service: Service,
    estimating: EstimateFlags,
    size: Annotated[int, typer.Option(metavar="N", help="The shapes' vertices: 3 to 5, or if directed 3 or 4.")] = 3,
    induced: Annotated[bool, typer.Option(help="Whether an occurrence may have no other edges.")] = True,
    undirected: Annotated[bool, typer.Option("--undirected", help="Forget which way the edges run.")] = False,
    samples: Annotated[
        int | None, typer.Option(metavar="N", help="Compare with so many random graphs of the same degrees, as a job.")
    ] = None,
    algorithm: Annotated[CensusAlgorithm | None, typer.Option(help="Default: auto.")] = None,
    storage: Annotated[Storage | None, typer.Option(help="Default: auto.")] = None,
    timeout: Timeout = None,
    detach: Detach = False,
) -> None:
    """Count every connected shape of a size, and see which are more common than by chance."""
    if samples is None and estimating == EstimateFlags(seed=estimating.seed or 0) and algorithm != "sampling":
        raise InvalidInput("--seed is for the random graphs, or an estimate. Ask for --samples or --estimate.")
    options = CensusOptions(induced=induced, directed=False if undirected else None, storage=storage, timeout=timeout)
    if samples is not None:
        options["significance"], estimating.seed = {"samples": samples, "seed": estimating.seed or 0}, None
    options |= CensusOptions(estimate=estimating.option(), algorithm=algorithm)
    if detach:
        job = service.client.submit_census(graph, size, **options)
        return service.show(job, lambda _: print(job.id))
    if samples is not None:
        found = watch(service.client, service.client.submit_census(graph, size, **options).id)["census"]
    else:
        with output.progress_bar() as show:
            show("Counting", None)
            found = service.client.census(graph, size, partial=True, **options)
    service.show(found, print_census)
    return rows.exit_on_timeout(found, "some figures are missing or rest on fewer samples")
