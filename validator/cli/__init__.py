"""The `validator` command: one module for each subcommand."""

from typing import Annotated

import typer

import validator
from validator.cli import check, init, methods, report, run, show, status, submit, verify
from validator.cli.terminal import guarded

app = typer.Typer(
    help="Check fast credit-portfolio loss methods against large Monte Carlo benchmarks.",
    epilog="Try `validator run topix`. Exit status: 0 finished, 1 not computed or damaged, "
    "2 bad input, 3 not all passed under --strict.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

for command in (
    init.init,
    check.check,
    run.run,
    submit.submit,
    show.show,
    report.report,
    status.status,
    verify.verify,
    methods.methods,
):
    app.command()(guarded(command))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"validator {validator.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Options that come before any command."""


def main() -> None:
    app(prog_name="validator")
