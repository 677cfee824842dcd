"""The command line. A command parses, calls the workflow and prints; its imports wait till then."""

import gc
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

import fmsim
from fmsim.cli import board, floor, materials, plans, questions, releasing, shops, viewing, whatif
from fmsim.cli.ending import BAD_INPUT, plain_endings


class _Commands(TyperGroup):
    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        """A file given twice would silently replace the first."""
        name, command, rest = super().resolve_command(ctx, args)
        given = [word.partition("=")[0] for word in rest]
        for option in command.params if command else ():
            is_single_file = option.metavar in ("FILE", "SHOP") and not option.multiple
            if (
                is_single_file
                and sum(map(given.count, option.opts)) > 1
                and option.opts[0][0] == "-"
            ):
                ctx.fail(f"{option.opts[0]} can be given only once")
        return name, command, rest

    def invoke(self, ctx: Any) -> Any:
        """Bad input ends in its message and status 2, never in a traceback."""
        from scheduler.model.naming import options_spelt

        try:
            with options_spelt(lambda name: "--" + name.replace("_", "-")):
                return super().invoke(ctx)
        except EOFError as error:
            # Typer would take it for the user's Ctrl-D, and only say "Aborted".
            raise RuntimeError(f"a file ends too soon: {error}") from error
        except (ValueError, OSError) as error:
            from fmsim.cli.terminal import complain
            from scheduler.model import InputError

            if not isinstance(error, InputError | OSError):
                raise
            complain(str(error))
            raise typer.Exit(BAD_INPUT) from None


app = typer.Typer(
    name="fmsim",
    cls=_Commands,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 80},
)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"fmsim {fmsim.__version__}")
        raise typer.Exit


@app.callback()
def _fmsim(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Plan a flexible manufacturing system, and check the plan by simulation.

    \b
    Example:
      fmsim example machine-shop
      fmsim plan machine-shop --report plan.html
    """


app.command()(shops.example)
app.command()(shops.check)
app.command()(plans.plan)
app.command()(board.board)
app.command("list")(viewing.list_plans)
app.command()(viewing.show)
app.command()(viewing.diff)
app.command()(materials.materials)
app.command()(releasing.validate)
app.command()(releasing.release)
app.command()(floor.book)
app.command()(floor.status)
app.command(cls=plans.ReplanCommand)(plans.replan)
app.command()(floor.learn)
app.command()(questions.load)
app.command()(questions.quote)
app.command()(questions.rescue)
app.command()(questions.lists)
app.command()(whatif.simulate)
app.command()(whatif.compare)
app.command()(viewing.report)
app.command()(viewing.export)
app.command()(plans.recover)


def main() -> None:
    # A command builds millions of objects and frees few, and collecting costs a third of its time.
    gc.set_threshold(2_000_000, 50, 50)
    try:
        with plain_endings():
            # On Windows, `--down "*"` would else become the names of files.
            app(prog_name="fmsim", windows_expand_args=False)
    finally:
        gc.freeze()
