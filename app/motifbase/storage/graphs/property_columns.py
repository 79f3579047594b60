"""A property as a column of a statement."""

from motifbase.storage.postgres.conditions import Parameters


def property_sql(name: str, parameters: Parameters) -> str:
    """The property's JSON text. A missing one reads as JSON's null."""
    return f"coalesce((properties -> {parameters.add(name, 'text')})::text, 'null')"
