"""The commands that run a config. They differ only in name and help."""

from __future__ import annotations

import json
from pathlib import Path

import click

from qcyc.cli.program import PATH, examples, loading, quiet_option
from qcyc.commands import registry
from qcyc.errors import InputError
from qcyc.text import printable

_ARGUMENTS = """
CONFIG is a YAML file, or a result file to run again. KEY=VALUE overrides a dotted key of the
config, such as simulation.runs=0; a bare name, as in u=0.02, is a parameter.

If a job is interrupted, the same command carries on where it stopped.
"""
_OTHER_FORMATS = {
    **dict.fromkeys((".yaml", ".yml"), "CONFIG is the first argument"),
    **dict.fromkeys((".png", ".pdf", ".svg"), "`qcyc plot` then draws it"),
    ".csv": "`qcyc export` then makes tables of it",
    ".json": "--json prints the findings",
}


def _result_name(ctx: click.Context, param: click.Parameter, output: str | None) -> str | None:
    """A slip here would put HDF5 in place of a config or a figure."""
    name = output or ""
    hint = _OTHER_FORMATS.get(".json" if name == "-" else Path(name).suffix.lower())
    if hint and not ctx.resilient_parsing:
        raise InputError(f"a result is HDF5, so name a file that ends in .h5; {hint}", "-o", name)
    return output


def _command(entry: registry.Command) -> click.Command:
    name, summary = entry.name, entry.summary

    @click.command(
        name,
        help=f"{summary}\n{_ARGUMENTS}",
        short_help=summary,
        epilog=examples(*[f"qcyc {name} game.yaml {rest}".strip() for rest in entry.examples]),
    )
    @click.argument("config", type=PATH)
    @click.argument("overrides", nargs=-1, metavar="[KEY=VALUE]...")
    @click.option(
        "-o",
        "--output",
        type=PATH,
        metavar="FILE",
        callback=_result_name,
        help=f"The result file. Default: results/STEM.{name}.h5, with any overrides in its name.",
    )
    @click.option(
        "-j",
        "--jobs",
        type=click.IntRange(min=1),
        metavar="JOBS",
        help="Worker processes. Default: all usable cores. Results do not depend on it.",
    )
    @click.option(
        "--scheduler", metavar="ADDRESS", help="Work on the Dask cluster at tcp://HOST:PORT."
    )
    @click.option("--json", "as_json", is_flag=True, help="Print the findings as one JSON object.")
    @quiet_option
    def command(
        config: str,
        overrides: tuple[str, ...],
        output: str | None,
        jobs: int | None,
        scheduler: str | None,
        as_json: bool,
        quiet: bool,
    ) -> None:
        from qcyc import interrupts

        with interrupts.handled():
            with loading():
                from qcyc import job
                from qcyc.results.output import default_output

            target = default_output(name, config, overrides) if output is None else output
            result = job.run(name, config, overrides, target, jobs, scheduler, not quiet)
        if as_json:
            findings = {"output": str(result.path), "cases": result.summary}
            click.echo(json.dumps(findings, allow_nan=False))
        elif not quiet:
            click.echo(result.report)
            click.echo(printable(str(result.path)))

    return command


COMMANDS = [_command(entry) for entry in registry.COMMANDS.values()]
