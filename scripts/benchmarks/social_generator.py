"""A seeded social network in the schema of LDBC's Labelled Subgraph Query Benchmark (Mhedhbi et al., 2021)."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

_FIXED_SIZES = {"Country": 111, "City": 1_343, "TagClass": 71, "Tag": 16_080}
_SCALED_SIZES = {"Person": 4_000, "Forum": 36_000, "Post": 330_000, "Comment": 600_000}


class Relationship(NamedTuple):
    source: str
    label: str
    target: str
    # A row for each edge. Vertices are numbered through all kinds.
    ends: np.ndarray


class Network(NamedTuple):
    vertices: dict[str, range]
    relationships: list[Relationship]

    def vertex_table(self) -> pa.Table:
        labels = [kind + ";Message" * (kind in ("Post", "Comment")) for kind in self.vertices]
        kinds = np.repeat(np.arange(len(labels)), [len(numbers) for numbers in self.vertices.values()])
        return pa.table({"id": np.arange(len(kinds)), ":LABEL": pa.array(labels).take(kinds)})

    def edge_table(self) -> pa.Table:
        ends = np.concatenate([each.ends for each in self.relationships])
        kinds = np.repeat(np.arange(len(self.relationships)), [len(each.ends) for each in self.relationships])
        labels = pa.array([each.label for each in self.relationships]).take(kinds)
        return pa.table({"source": ends[:, 0], "target": ends[:, 1], "label": labels})


def social_network(scale: float = 1, seed: int = 2021) -> Network:
    """About a million vertices and five million edges at scale 1. Activity and popularity are heavy-tailed."""
    rng = np.random.default_rng(seed)
    sizes = _FIXED_SIZES | {kind: max(20, int(size * scale)) for kind, size in _SCALED_SIZES.items()}
    starts = dict(zip(sizes, np.cumsum([0, *sizes.values()]).tolist(), strict=False))
    odds = {kind: rng.lognormal(0, 1.6 if kind in ("Tag", "Country") else 1.0, size) for kind, size in sizes.items()}
    relationships = []

    def drawn(kind: str, count: float) -> np.ndarray:
        return rng.choice(sizes[kind], int(count), p=odds[kind] / odds[kind].sum())

    def add(source: str, label: str, target: str, sources: np.ndarray, targets: np.ndarray) -> None:
        keys = np.unique((sources + starts[source]) << 32 | targets + starts[target])
        relationships.append(Relationship(source, label, target, np.c_[keys >> 32, keys & 0xFFFFFFFF]))

    def one_each(source: str, label: str, target: str) -> np.ndarray:
        add(source, label, target, np.arange(sizes[source]), targets := drawn(target, sizes[source]))
        return targets

    def several(source: str, label: str, target: str, each: float) -> None:
        add(source, label, target, drawn(source, each * sizes[source]), drawn(target, each * sizes[source]))

    country_of_city = one_each("City", "IS_PART_OF", "Country")
    country = country_of_city[one_each("Person", "IS_LOCATED_IN", "City")]
    one_each("Tag", "HAS_TYPE", "TagClass")

    # Half of all acquaintances live nearby.
    people, count = sizes["Person"], 13 * sizes["Person"]
    by_country, one, other = np.argsort(country, kind="stable"), drawn("Person", count), drawn("Person", count)
    nearby = by_country[(np.argsort(by_country)[one] + rng.integers(-30, 31, count)) % people]
    other = np.where(rng.random(count) < 0.5, nearby, other)
    one, other = one[one != other], other[one != other]
    add("Person", "KNOWS", "Person", np.minimum(one, other), np.maximum(one, other))
    several("Person", "HAS_INTEREST", "Tag", 24)
    several("Forum", "HAS_MEMBER", "Person", 13)
    add("Forum", "CONTAINER_OF", "Post", drawn("Forum", sizes["Post"]), np.arange(sizes["Post"]))
    author = one_each("Post", "HAS_CREATOR", "Person")

    # Half of the comments answer a post, mostly of an acquaintance; the others answer an earlier comment.
    half = sizes["Comment"] // 2
    posts, later = drawn("Post", half), np.arange(half, sizes["Comment"])
    add("Comment", "REPLY_OF", "Post", np.arange(half), posts)
    add("Comment", "REPLY_OF", "Comment", later, rng.integers(0, later))
    known, knower = np.r_[one, other], np.r_[other, one]
    order = np.argsort(known)
    first, last = (known[order].searchsorted(author[posts], side) for side in ("left", "right"))
    acquaintance = knower[order][np.minimum(first + (rng.random(half) * (last - first)).astype(int), len(order) - 1)]
    commenter = drawn("Person", sizes["Comment"])
    commenter[:half] = np.where(rng.random(half) < 0.7, acquaintance, commenter[:half])
    add("Comment", "HAS_CREATOR", "Person", np.arange(sizes["Comment"]), commenter)
    for kind, tags, likes in (("Post", 0.7, 0.7), ("Comment", 1.3, 0.6)):
        several(kind, "HAS_TAG", "Tag", tags)
        add("Person", "LIKES", kind, drawn("Person", likes * sizes[kind]), drawn(kind, likes * sizes[kind]))
        one_each(kind, "IS_LOCATED_IN", "Country")
    return Network({kind: range(starts[kind], starts[kind] + size) for kind, size in sizes.items()}, relationships)
