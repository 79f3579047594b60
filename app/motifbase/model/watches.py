"""What watches learn of an edit."""

from typing import Any, NamedTuple

from motifbase.model.errors import NotFound

# In place of a target
VERTEX = -1

# A vertex's one row, or the rows of all edges between two ends: the id or ordinal, the label's code and any properties
Image = list[list[Any]]


class Touch(NamedTuple):
    """A vertex, or a pair of ends, that a version may have changed. An image is empty where there is nothing."""

    source: int
    target: int
    before: Image
    after: Image


class Expired(NotFound):
    """The events that were asked for are no longer kept."""

    code = "events_expired"
