"""What a count or a census asks of an estimate."""

from collections.abc import Mapping
from typing import Any

from motifbase.model.errors import InvalidInput
from motifbase.model.messages import hinted
from motifbase.model.queries.query import Accuracy
from motifbase.questions.options import ACCURACY

_AT_TIMEOUT = Accuracy(suffices=False)


def accuracy_of(values: Mapping[str, Any], timeout: float | None) -> Accuracy | None:
    """From checked fields. None if nothing is to be sampled."""
    wanted, algorithm = values["estimate"], values["algorithm"]
    if wanted is None and algorithm != "sampling":
        # A join leaves its connection no turns for anything else.
        return _AT_TIMEOUT if timeout and algorithm != "sql" else None
    if algorithm == ("sampling" if wanted is False else "sql"):
        gives = "only estimates" if wanted is False else "no estimate"
        raise InvalidInput(
            hinted('Algorithm "{}" gives {}. Leave {estimate} out, or use {algorithm=auto}.', algorithm, gives),
            "unsupported",
        )
    return None if wanted is False else Accuracy(**ACCURACY.checked(wanted if isinstance(wanted, dict) else {}))
