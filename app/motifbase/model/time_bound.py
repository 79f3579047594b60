"""What the database can be asked in place of `datetime(x.at) < t` and its kin."""

from motifbase.model.pattern import Condition


class TimeBound(Condition):
    """Finds also whatever has the property as anything but a time in one of the `usual_forms`.

    `datetime` may fail for such a value, or go by a zone's name, so the query itself must judge it.
    """
