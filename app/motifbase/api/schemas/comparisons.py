"""The bodies and answers of the routes that compare two graphs."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, WithJsonSchema

from motifbase.api.schemas.describing import FLAG, NAME, StrictBody, array_of, examples, object_of
from motifbase.api.schemas.queries import STORED_SCHEMA, PatternField
from motifbase.similarity.alignment.lerp import LONGEST_WALK
from motifbase.similarity.common import search
from motifbase.similarity.edit import optimizing
from motifbase.similarity.isomorphism import decision
from motifbase.similarity.isomorphism.invariants import Difference
from motifbase.similarity.schedule import StepName

# Graphs are described here for OpenAPI only. Their reader runs off the event loop, and its refusals are clearer.
_TRAITS = {"label": NAME, "properties": {"type": "object"}}
_VERTEX = object_of(("id",), id=NAME, labels=array_of(NAME), **_TRAITS)
_EDGE = object_of(("source", "target"), source=NAME, target=NAME, **_TRAITS)
_GRAPH_OBJECT = object_of(
    directed=FLAG,
    multigraph=FLAG,
    vertices=array_of({"anyOf": [NAME, _VERTEX]}),
    edges=array_of({"anyOf": [array_of(NAME, minItems=2, maxItems=2), _EDGE]}),
)
GraphField = Annotated[
    Any,
    WithJsonSchema({"anyOf": [_GRAPH_OBJECT, STORED_SCHEMA]}),
    Field(
        description='A graph object, or {"graph": name} for a stored graph, or with "member" for one of a collection.'
    ),
]
TIMEOUT_HELP = "Seconds; 60 if left out."

_PATH = {"edges": [["a", "b"], ["b", "c"]]}
_CYCLE = {"edges": [["x", "y"], ["y", "z"], ["z", "x"]]}


class _Request(StrictBody):
    timeout: float | None = Field(None, gt=0, allow_inf_nan=False, description=TIMEOUT_HELP)


class _TwoGraphs(_Request):
    left: GraphField
    right: GraphField


class IsomorphismRequest(_TwoGraphs):
    model_config = examples({"left": _PATH, "right": {"edges": [["y", "z"], ["x", "y"]]}})

    algorithm: decision.Algorithm = Field("auto", description="The search that follows the cheap invariants.")


class CanonicalFormRequest(_Request):
    model_config = examples({"graph": _CYCLE})

    graph: GraphField


class CommonSubgraphsRequest(_TwoGraphs):
    model_config = examples({"left": _PATH, "right": _CYCLE, "min_size": 2})

    connected: bool = Field(True, description="Only subgraphs that are connected, whichever way their edges run.")
    maximum: bool = Field(False, description="One largest subgraph, in place of every maximal one.")
    min_size: int = Field(1, ge=0, description="The fewest vertices that a reported subgraph has.")
    limit: int | None = Field(None, ge=0, description="The most results.")
    algorithm: search.Algorithm = Field("auto", description="`mcsplit` serves only `maximum`.")


_OPTIMIZER_HELP = "`lerp` is a polynomial approximation. `exact` and `auto` improve on it until a proof or the timeout."
WalkLength = Annotated[
    int | None,
    Field(
        ge=1,
        le=LONGEST_WALK,
        description="LeRP's R, the longest walks that it counts. If left out, 10, or less on large and dense graphs.",
    ),
]


class DistanceRequest(_TwoGraphs):
    model_config = examples({"left": _PATH, "right": _CYCLE})

    algorithm: optimizing.Algorithm = Field("auto", description=_OPTIMIZER_HELP)
    walk_length: WalkLength = None


class ExtensionRequest(_Request):
    model_config = examples({"host": _PATH, "pattern": "(x)-->(y)-->(z)-->(x)"})

    host: GraphField
    pattern: PatternField
    algorithm: optimizing.Algorithm = Field("auto", description=_OPTIMIZER_HELP)
    walk_length: WalkLength = None


class _Answer(BaseModel):
    status: Literal["complete", "timeout"]
    algorithm: str = Field(description="The algorithm that ran.")
    seconds: float


def _answer_example(algorithm: str, **fields: Any) -> ConfigDict:
    return examples({"status": "complete", **fields, "algorithm": algorithm, "seconds": 0.002})


class IsomorphismAnswer(_Answer):
    model_config = _answer_example("invariants", isomorphic=False, mapping=None, told_apart_by="degree-sequence")

    isomorphic: bool | None = Field(description="Null on timeout.")
    mapping: dict[str, str] | None = Field(description="From left ids to right ids.")
    told_apart_by: Difference | None


class CanonicalFormAnswer(_Answer):
    model_config = _answer_example(
        "canonical", digest="c1-5f1c…", automorphisms="2", orbits=[["a", "c"], ["b"]], version=1
    )

    digest: str | None = Field(description="Equal exactly for isomorphic graphs.")
    automorphisms: str | None = Field(description="How many there are, in decimal digits.")
    orbits: list[list[str]] | None = Field(description="The sets of vertices that automorphisms exchange.")
    version: int | None


class Step(BaseModel):
    name: StepName
    states: int
    found: int | None = Field(description="The best answer that this step found, if it was the best so far.")
    bound: int | None = Field(description="The best bound that this step proved, if it was the best so far.")
    walk_length: int | None = Field(None, description="Of `lerp`: its R.")


_STEPS = [{"name": "lerp", "states": 3, "found": 1, "bound": None, "walk_length": 10}]


class _Optimum(_Answer):
    steps: list[Step] = Field(description="The steps that ran, in the order in which they began.")
    lower_bound: int = Field(description="No answer can be smaller than this.")
    exact: bool = Field(description="The answer is proven to be the smallest.")
    states: int = Field(description="Partial mappings that the search made.")


class DistanceAnswer(_Optimum):
    model_config = _answer_example(
        "exact", distance=1, lower_bound=1, exact=True, mapping={"a": "x", "b": "y", "c": "z"}, steps=_STEPS, states=3
    )

    distance: int | None = Field(description="Null only if time ran out while the graphs were being read.")
    mapping: dict[str, str] | None = Field(description="The vertices that are kept, from left ids to right ids.")


class ExtensionAnswer(_Optimum):
    model_config = _answer_example(
        "exact",
        cost=1,
        lower_bound=1,
        exact=True,
        embedding={"x": "a", "y": "b", "z": "c"},
        add={"vertices": [], "edges": [{"source": "c", "target": "a"}]},
        version=None,
        steps=_STEPS,
        states=3,
    )

    cost: int | None = Field(description="Null only if time ran out while the host was being read.")
    embedding: dict[str, str] | None = Field(description="Where the pattern lies once `add` is added.")
    add: dict[str, list[dict[str, Any]]] | None = Field(description="What PATCH takes as its `add`.")
    version: int | None = Field(description="The version of a stored host that the answer is for.")
