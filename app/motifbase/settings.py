"""Every setting. Each is read from the variable `MOTIFBASE_` + its name in capitals."""

import dataclasses
import json
from pathlib import Path
from typing import Annotated, Any, Literal

import platformdirs
from pydantic import BeforeValidator, ByteSize, Field, TypeAdapter, ValidationError
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from motifbase.kernels.cores import usable_cores
from motifbase.model.allowance import Allowance
from motifbase.model.errors import InvalidInput
from motifbase.model.limits import GIB, MIB, Limits
from motifbase.model.memory import usable_memory

ENV_PREFIX = "MOTIFBASE_"

_byte_size = TypeAdapter(ByteSize)
# A number of bytes, or text such as "512MiB"
Size = Annotated[int, BeforeValidator(lambda value: int(_byte_size.validate_python(value))), Field(ge=0)]
Count = Annotated[int, Field(ge=1)]
Seconds = Annotated[float, Field(gt=0, allow_inf_nan=False)]
# Decoded here, so that a fault is reported like any other and quotes no URL
Sources = Annotated[
    dict[str, str], NoDecode, BeforeValidator(lambda value: json.loads(value) if isinstance(value, str) else value)
]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=ENV_PREFIX, env_ignore_empty=True, frozen=True)

    database_url: str | None = Field(
        None, repr=False, description="A PostgreSQL 15+ connection URL. Unset: an embedded server in the data folder."
    )
    data_dir: Path = Field(
        default_factory=lambda: platformdirs.user_data_path("motifbase"),
        description="Holds the embedded database, copies of large graphs, and uploads while they are imported.",
    )
    host: str = Field("127.0.0.1", description="The address to listen on.")
    port: int = Field(8000, ge=0, le=65535, description="The port to listen on; 0 picks a free one.")
    allow_anonymous: bool = Field(False, description="Serve other machines although no token was ever made.")
    allowed_hosts: str = Field("", description="More names, with commas, that a service without tokens answers to.")
    log_format: Literal["auto", "json", "text"] = Field("auto", description="auto is text on a terminal, else JSON.")
    log_level: Literal["debug", "info", "warning", "error"] = Field("info", description="The least level logged.")
    shutdown_timeout: Seconds = Field(5.0, description="Seconds that running requests get to finish at shutdown.")

    threads: Count = Field(default_factory=usable_cores, description="Threads that run searches.")
    memory_cache_bytes: Size = Field(
        default_factory=lambda: usable_memory() // 4,
        description="Budget of the graphs kept in memory. Unset: a quarter of the machine's.",
    )
    max_mapped_bytes: Size | None = Field(
        None, description="The copies of graphs in the data folder; 0 keeps none. Unset: what the disk can spare."
    )
    database_cache_bytes: Size = Field(
        64 * MIB, description="Budget of the neighbour lists that one query on database storage holds."
    )
    max_searches: Count = Field(64, description="Searches under way at once; more are refused as busy.")
    max_imports: Count = Field(2, description="Imports that load at once; more wait for their turn.")
    max_import_bytes: Size | None = Field(
        None, description="Memory of all imports together. Unset: half the machine's, and less for a small upload."
    )
    max_reading_seconds: Seconds = Field(
        Allowance.max_reading_seconds, description="Processor time for reading an upload, plus a second for each kB."
    )
    stall_timeout: Seconds = Field(60.0, description="Seconds that a stream may go unread, or a request unsent.")
    pool_size: Count = Field(20, description="Database connections for searches, imports, edits and exports.")
    pool_timeout: Seconds = Field(5.0, description="Seconds to wait for a database connection.")
    job_slots: int = Field(2, ge=0, description="Jobs that this process runs at once; 0 leaves them to other workers.")
    job_expiry: Seconds = Field(604_800.0, description="Seconds that a job and its results are kept after it ends.")
    max_queued_jobs: Count = Field(1000, description="Jobs that wait for a worker; more are refused as busy.")
    max_job_bytes: Size = Field(4 * GIB, description="The stored results of one job.")
    max_total_job_bytes: Size = Field(32 * GIB, description="The stored results of all jobs together.")
    max_event_bytes: Size = Field(256 * MIB, description="The stored events of one watch; the oldest make room.")
    max_journal_bytes: Size = Field(4 * GIB, description="The edits kept for a watch that lags; with more it stops.")
    disabled_rules: str = Field("", description="Names, with commas, of planning rules that are never applied.")
    dask_scheduler: str | None = Field(None, description="The address of a Dask scheduler whose workers run shards.")
    sources: Sources = Field({}, repr=False, description="A JSON object of the URLs of databases that may be linked.")
    link_interval: Seconds = Field(5.0, description="Seconds between comparisons of a linked graph with its tables.")

    max_upload_bytes: Size = Field(Limits.max_upload_bytes, description="The body of an import, as sent.")
    max_request_bytes: Size = Field(Limits.max_request_bytes, description="The body of any other request.")
    max_decompressed_bytes: Size = Field(Limits.max_decompressed_bytes, description="A file once decompressed.")
    max_nesting: Count = Field(Limits.max_nesting, description="Depth of nesting in a file or a property.")
    max_line_bytes: Size = Field(Limits.max_line_bytes, description="One line of an imported file.")
    max_declared_vertices: Count = Field(
        Limits.max_declared_vertices, description="The vertex count that a file's header may declare."
    )
    max_pattern_vertices: Count = Field(Limits.max_pattern_vertices, description="Vertices of a pattern.")
    max_pattern_edges: Count = Field(Limits.max_pattern_edges, description="Edges of a pattern.")
    max_timeout: Seconds = Field(Limits.max_timeout, description="The longest timeout that a query may ask for.")
    max_search_bytes: Size = Field(Limits.max_search_bytes, description="Working memory of one search.")
    max_total_search_bytes: Size | None = Field(
        None, description="Working memory of all searches together. Unset: half the machine's."
    )
    max_prepared_statements: Count = Field(
        Limits.max_prepared_statements, description="Patterns and read queries whose plans are kept for reuse."
    )

    @property
    def limits(self) -> Limits:
        return Limits(**{field.name: getattr(self, field.name) for field in dataclasses.fields(Limits)})

    @property
    def allowance(self) -> Allowance:
        return Allowance(self.max_import_bytes, self.max_reading_seconds)


def read_settings(**overrides: Any) -> Settings:
    """The environment's settings, under those of `overrides` that are not None."""
    try:
        return Settings(**{name: value for name, value in overrides.items() if value is not None})
    except ValidationError as error:
        faults = [f"{ENV_PREFIX}{str(fault['loc'][0]).upper()}: {fault['msg']}" for fault in error.errors()]
        raise InvalidInput("; ".join(faults)) from None
