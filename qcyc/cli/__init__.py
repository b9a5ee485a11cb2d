"""The command line: parse, call, print. Nothing heavy is imported until a command runs."""

from __future__ import annotations

import click

from qcyc.cli import jobs, results, starters
from qcyc.cli.program import Program, examples
from qcyc.version import __version__


@click.group(
    cls=Program,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=examples(
        "qcyc init > game.yaml",
        "qcyc spectrum game.yaml u=0.02 -o game.h5",
        "qcyc plot game.h5",
    )
    + "\n\n`qcyc COMMAND --help` describes a command. Exit status: 0 done, 2 bad input or a "
    "question with no answer, 1 any other failure, 130 interrupted.",
)
@click.version_option(__version__, prog_name="qcyc")
def main() -> None:
    """Fixed points, phases and quasi-cycles of evolutionary games in finite populations."""


for _command in (*jobs.COMMANDS, *results.COMMANDS, *starters.COMMANDS):
    main.add_command(_command)
