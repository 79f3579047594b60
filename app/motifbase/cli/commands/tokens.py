"""The verbs that manage access tokens. They go to the database itself, so they need no token and no running service."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from motifbase.cli import output
from motifbase.cli.commands.server import AsJson, DataDir
from motifbase.model.access import Role

if TYPE_CHECKING:
    from motifbase.service.runtime import Runtime

commands = typer.Typer()
token = typer.Typer(no_args_is_help=True, help="Make, list and revoke access tokens, on the server's machine.")
commands.add_typer(token, name="token", rich_help_panel="Server")

Name = Annotated[str, typer.Argument(metavar="NAME", help="Whose token it is. Jobs belong to this name.")]


@token.command()
def create(
    name: Name,
    role: Annotated[
        Role, typer.Option(help="A reader searches; a writer also changes graphs; an admin may do everything.")
    ] = Role.READER,
    data_dir: DataDir = None,
    as_json: AsJson = False,
) -> None:
    """Make a token and print it, this once. From the first token on, every caller needs one."""
    from motifbase.service.tokens import create_token

    # In a container the first token comes before the first start.
    with _changing(data_dir, or_empty_folder=data_dir is None) as runtime:
        made = create_token(runtime, name, role)
    print(output.json_text(made) if as_json else made["token"])
    if not as_json:
        output.remark(f"Made the {role} token {name}. It cannot be shown again. Clients read it from MOTIFBASE_TOKEN.")


@token.command("list")
def list_(data_dir: DataDir = None, as_json: AsJson = False) -> None:
    """List the tokens' names and roles, revoked ones too."""
    from motifbase.service.tokens import list_tokens

    with _runtime(data_dir) as runtime:
        tokens = list_tokens(runtime)
    if as_json:
        print(output.json_text({"tokens": tokens}))
    elif tokens:
        output.table(["name", "role", "created", "revoked"], [list(each.values()) for each in tokens])
    else:
        output.remark("There is no token. `motifbase token create NAME` makes one.")


@token.command()
def revoke(name: Name, data_dir: DataDir = None, as_json: AsJson = False) -> None:
    """Revoke a token. Callers still need a token when the last one is revoked."""
    from motifbase.service.tokens import revoke_token

    with _changing(data_dir) as runtime:
        revoked = revoke_token(runtime, name)
    print(output.json_text(revoked) if as_json else f"Revoked the token {name}.")


@token.command()
def reset(
    data_dir: DataDir = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask.")] = False,
    as_json: AsJson = False,
) -> None:
    """Forget all tokens. A service on loopback is then open to every local caller again."""
    from motifbase.service.tokens import reset_tokens

    if not yes:
        typer.confirm("Forget all tokens, and let local callers in without one?", abort=True, err=True)
    with _changing(data_dir) as runtime:
        count = reset_tokens(runtime)
    print(output.json_text({"forgotten": count}) if as_json else f"Forgot {output.counted(count, 'token')}.")


def _runtime(data_dir: Path | None, or_empty_folder: bool = False) -> "Runtime":
    from motifbase.service.data_folder import require_database
    from motifbase.service.runtime import Runtime
    from motifbase.settings import read_settings

    settings = read_settings(data_dir=data_dir)
    # A token in another folder's database would protect nothing.
    require_database(settings, or_empty_folder)
    if settings.database_url is None:
        output.remark(f"Using the embedded database in {settings.data_dir}.")
    return Runtime(settings)


@contextmanager
def _changing(data_dir: Path | None, or_empty_folder: bool = False) -> Iterator["Runtime"]:
    """Ends only when every running service obeys the change."""
    from motifbase.service.tokens import TRUST_SECONDS

    with _runtime(data_dir, or_empty_folder) as runtime:
        yield runtime
        time.sleep(TRUST_SECONDS)
