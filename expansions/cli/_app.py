"""The tree of commands."""

from typing import Annotated

import typer

from ._commands import queue
from ._commands.allocate import allocate
from ._commands.coefficients import coefficients
from ._commands.report import report
from ._commands.structure import info, paths
from ._commands.studies import bounds, sweep
from ._commands.wait import simulate, wait
from ._options import ungrouped
from ._syntax import StrictCommand

app = typer.Typer(
    add_completion=False,
    context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 100},
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
queue_app = typer.Typer(
    help="Solve a classic Markov queue. A LIST is 1,2,3 or FIRST:LAST:STEP.",
    rich_markup_mode=None,
)
for command in (info, report, allocate, wait, simulate, bounds, sweep, coefficients, paths):
    app.command(cls=StrictCommand)(ungrouped(command))
for kind in queue.COMMANDS:
    queue_app.command(cls=StrictCommand)(ungrouped(kind))
app.add_typer(queue_app, name="queue")


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"maxplus {version('maxplus')}")
        raise typer.Exit


@app.callback()
def maxplus(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Throughput and waiting times of production lines and fork-join networks.

    Every value comes with its error and its method. Start with a model file:

    \b
        maxplus info assembly.toml
        maxplus report assembly.toml --load 0.8
        maxplus bounds assembly.toml --at assemble
    """
