"""A seeded graph like the links of a Wikipedia: heavy-tailed degrees, topics whose pages link, and mutual links."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

VERTICES, EDGES = 151_817, 3_330_819

# The spread of the log-normal number of links on a page, and of pages in a topic
_LENGTH_SPREAD, _TOPIC_SPREAD = 1.05, 0.8
_MEDIAN_TOPIC = 85
# The page of rank r attracts links in proportion to (r + offset) ** -exponent.
_FAME_OFFSET, _FAME_EXPONENT = 8, 0.85
# Famous pages are longer, by this power of their fame.
_LENGTH_BY_FAME = 0.31
_WITHIN_TOPIC = 0.35
# The chance that a link is returned
_RETURNED_WITHIN, _RETURNED_ACROSS = 0.32, 0.04


def generate_links(scale: float = 1, seed: int = 1) -> np.ndarray:
    """Rows of source and target, in order, without loops or repeats. Every vertex has an edge."""
    vertices, edges = round(VERTICES * scale), round(EDGES * scale)
    if vertices < 100:
        raise ValueError(f"A scale of {scale:g} leaves too few vertices for their links.")
    rng = np.random.default_rng(seed)
    fame = (rng.permutation(vertices) + _FAME_OFFSET) ** -_FAME_EXPONENT
    length = rng.lognormal(0, _LENGTH_SPREAD, vertices) * fame**_LENGTH_BY_FAME
    # A topic is a run of consecutive pages.
    sizes = np.ceil(_MEDIAN_TOPIC * rng.lognormal(0, _TOPIC_SPREAD, vertices)).astype(np.int64)
    bounds = np.unique(np.minimum(np.r_[0, sizes.cumsum()], vertices))
    topic = np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))

    def pages(weights: np.ndarray, count: int) -> np.ndarray:
        return np.repeat(np.arange(vertices), rng.multinomial(count, weights / weights.sum()))

    def draw(count: int) -> np.ndarray:
        sources, targets = pages(length, count), rng.permutation(pages(fame, count))
        within = rng.random(count) < _WITHIN_TOPIC
        home = topic[sources[within]]
        targets[within] = rng.integers(bounds[home], bounds[home + 1])
        returned = rng.random(count) < np.where(within, _RETURNED_WITHIN, _RETURNED_ACROSS)
        proper = sources != targets
        return np.r_[(sources * vertices + targets)[proper], (targets * vertices + sources)[proper & returned]]

    # A link is the number source * vertices + target. Each page starts with one, so that none is isolated.
    everyone = np.arange(vertices)
    links = everyone * vertices + (everyone + rng.integers(1, vertices, vertices)) % vertices
    while missing := edges - len(links):
        # Fewer draws than are missing, since some are returned
        links = np.sort(np.r_[links, draw(max(1, missing * 2 // 3))[:missing]], kind="stable")
        links = links[np.r_[True, links[1:] != links[:-1]]]
    return np.column_stack(np.divmod(links, vertices)).astype(np.int32)


def write_links(file: Path, scale: float = 1) -> None:
    table = pa.table(list(generate_links(scale).T), names=["source", "target"])
    pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=False, delimiter="\t"))
