"""All procedures, by their names in lower case."""

from importlib import import_module
from pkgutil import iter_modules

from motifbase.procedures import builtin
from motifbase.procedures.procedure import Procedure

PROCEDURES: dict[str, Procedure] = {
    procedure.name.lower(): procedure
    for module in iter_modules(builtin.__path__)
    for procedure in import_module(f"{builtin.__name__}.{module.name}").PROCEDURES
}
