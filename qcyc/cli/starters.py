"""The commands that help to get started: templates, the schema and shell completion."""

from __future__ import annotations

import json
from pathlib import Path

import click
from click.shell_completion import get_completion_class

from qcyc.cli.program import examples
from qcyc.errors import InputError

TEMPLATES = {
    path.stem: path for path in sorted(Path(__file__).with_name("templates").glob("*.yaml"))
}


def _titles() -> str:
    """The first line of a template says what it is."""
    firsts = {name: path.read_text("utf-8").partition("\n")[0] for name, path in TEMPLATES.items()}
    return "\n".join(f"  {name:<13}{first.removeprefix('# ')}" for name, first in firsts.items())


@click.command(
    short_help="Print a commented starter config.",
    help=f"Print a commented starter config. TEMPLATE is ipd by default.\n\n\b\n{_titles()}",
    epilog=examples("qcyc init > game.yaml", "qcyc init matrix > my_game.yaml"),
)
@click.argument(
    "template",
    default="ipd",
    shell_complete=lambda ctx, param, start: [name for name in TEMPLATES if name.startswith(start)],
)
def init(template: str) -> None:
    path = TEMPLATES.get(template.lower().replace("-", "_"))
    if path is None:
        fix = f"use one of {', '.join(TEMPLATES)}, as in `qcyc init matrix > game.yaml`"
        raise InputError(f"`{template}` is not a template; {fix}")
    click.echo(path.read_text("utf-8"), nl=False)


@click.command(epilog=examples("qcyc schema > qcyc.schema.json"))
def schema() -> None:
    """Print the JSON Schema of a config, for editors."""
    from qcyc.config.schema import json_schema

    click.echo(json.dumps(json_schema(), indent=2))


@click.command(
    epilog=examples(
        "qcyc completion bash >> ~/.bashrc",
        "qcyc completion zsh >> ~/.zshrc",
        "qcyc completion fish > ~/.config/fish/completions/qcyc.fish",
    )
)
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"], case_sensitive=False))
@click.pass_context
def completion(ctx: click.Context, shell: str) -> None:
    """Print the script that lets a shell complete commands."""
    completer = get_completion_class(shell)
    assert completer is not None
    click.echo(completer(ctx.find_root().command, {}, "qcyc", "_QCYC_COMPLETE").source())


COMMANDS = [init, schema, completion]
