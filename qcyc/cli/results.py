"""The commands that read a result."""

from __future__ import annotations

import pkgutil
from pathlib import Path

import click

import qcyc
from qcyc.cli.program import PATH, examples, loading, quiet_option
from qcyc.text import printable

# Found by name, since importing them would load matplotlib.
_KINDS = [
    module.name
    for module in pkgutil.iter_modules([str(Path(qcyc.__file__).parent / "plots" / "kinds")])
]


@click.command(
    short_help="Draw a result as a PNG, PDF or SVG figure.",
    epilog=examples(
        "qcyc plot results/game.spectrum.h5",
        "qcyc plot results/game.spectrum.h5 -o figure.pdf --note draft",
    ),
)
@click.argument("result", type=PATH)
@click.option(
    "-o",
    "--output",
    type=PATH,
    metavar="FILE",
    help="A .png, .pdf or .svg file. Default: RESULT with .png.",
)
@click.option(
    "--kind",
    metavar="KIND",
    shell_complete=lambda ctx, param, start: [kind for kind in _KINDS if kind.startswith(start)],
    help=f"Default: the one that suits the result best. Each suits some: {', '.join(_KINDS)}.",
)
@click.option(
    "--strategy",
    multiple=True,
    metavar="NAME",
    help="Show only this strategy, in a figure that draws each one apart. May be repeated.",
)
@click.option("--note", metavar="TEXT", help="Stamp this text above the figure.")
@quiet_option
def plot(
    result: str,
    output: str | None,
    kind: str | None,
    strategy: tuple[str, ...],
    note: str | None,
    quiet: bool,
) -> None:
    """Draw RESULT as a figure, and print the figure's path."""
    from qcyc import interrupts

    with interrupts.handled():
        opened = qcyc.load(result)
        with loading():
            from qcyc import plots

        path = plots.plot(opened, output, kind, note, strategy)
    if not quiet:
        click.echo(printable(str(path)))


@click.command(
    short_help="Write a result as tidy CSV tables.",
    epilog=examples("qcyc export results/game.spectrum.h5 -o tables"),
)
@click.argument("result", type=PATH)
@click.option(
    "-o",
    "--output",
    type=PATH,
    metavar="FOLDER",
    help="Where the tables go. Default: a folder beside RESULT, named after it.",
)
@quiet_option
def export(result: str, output: str | None, quiet: bool) -> None:
    """Write RESULT as tidy CSV tables, and print their paths."""
    from qcyc import interrupts

    with interrupts.handled():
        from qcyc.results.export import export

        paths = export(qcyc.load(result), output)
    if not quiet:
        click.echo("\n".join(printable(str(path)) for path in paths))


COMMANDS = [plot, export]
