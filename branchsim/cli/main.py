"""The ``branchsim`` program: commands, output and exit statuses."""

import contextlib
import gc
import os
import sys
import traceback
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from branchsim import _naming
from branchsim._console import tell
from branchsim._errors import BranchsimWarning, Explained, InputError, RunError
from branchsim._version import __version__
from branchsim.cli import ctrl_c
from branchsim.cli.options import OUTPUT
from branchsim.cli.spec import Command, Option, Settings
from branchsim.cli.table import COMMANDS
from branchsim.model.functions.files import files_run
from branchsim.reading.numbers import choice

if TYPE_CHECKING:
    from branchsim._result import Result

__all__ = ["COMMANDS", "main", "run"]

_VERDICT_STATUS = {"consistent": 0, "refuted": 1, "inconclusive": 3}
_BAD_INPUT, _FAILURE, _INTERRUPTED = 2, 4, 130
# Where and how a run is carried out is no part of what it computes.
_NOT_IN_STUDY = ("out", "json", "jobs", "scheduler")
_TEXTS = ("title", "claims", "formula", "ell", "rates", "measure", "param", "unknown")


def main() -> None:
    gc.set_threshold(100_000)  # imports make objects by the million, and almost no garbage
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # closed by whoever started us
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
    status = run(sys.argv[1:])
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:  # Python would try again as it exits, complain, and change the status
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    # Taking the libraries apart would be a fifth of a short command. But a user's objects may have
    # to clean up after themselves, which they do when they are collected.
    if not files_run:
        gc.freeze()
    sys.exit(status)


def run(arguments: Sequence[str]) -> int:
    """Carry out a command line and give its exit status. Only a refutation ever gives 1."""
    try:
        with ctrl_c.never_lost(), warnings.catch_warnings(), _naming.as_flags():
            warnings.simplefilter("default", BranchsimWarning)
            warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
            with _PROGRAM.make_context("branchsim", list(arguments) or ["--help"]) as context:
                status: int = _PROGRAM.invoke(context)
            sys.stdout.flush()
            return status
    except click.exceptions.Exit as stop:
        return stop.exit_code
    except BaseException as error:
        return _explain(error)


def _explain(error: BaseException) -> int:
    if os.environ.get("BRANCHSIM_DEBUG"):
        tell("".join(traceback.format_exception(error)))
    if _interrupted(error):
        tell(" ".join(["Interrupted.", *getattr(error, "__notes__", ())]))
        return _INTERRUPTED
    if isinstance(error, click.ClickException):
        tell(f"error: {error.format_message()}\nAdd --help to see what the command takes.")
        return _BAD_INPUT
    if isinstance(error, InputError | RunError):
        tell(f"error: {error}")
        return _BAD_INPUT if isinstance(error, InputError) else _FAILURE
    if not isinstance(error, BrokenPipeError):  # a reader that has left, as `head` does
        tell(
            f"error: branchsim failed with {type(error).__name__}: {error}\n"
            "This says nothing about any law. Set BRANCHSIM_DEBUG=1 to see the traceback."
        )
    return _FAILURE


def _interrupted(error: BaseException) -> bool:
    """Ctrl-C in the middle of an import may come out as the cause of some other error."""
    chain = (error, error.__cause__, error.__context__)
    return not isinstance(error, RunError) and any(isinstance(e, KeyboardInterrupt) for e in chain)


def _result(command: Command, settings: Settings) -> "Result":
    from branchsim.ensemble.folders import SAVING, saved_in

    try:
        return command.run(settings)
    except KeyboardInterrupt as stop:
        if (folder := settings.get("out")) and saved_in(Path(folder).expanduser()):
            stop.add_note(f"The same command continues from what is saved in {folder}.")
        elif not folder and command.name in SAVING:
            stop.add_note("With --out, a run is saved as it goes, and can be continued.")
        raise


def _execute(command: Command, flags: Settings) -> int:
    from branchsim.cli.settings import typed

    with typed(command, flags, COMMANDS.values()) as settings:
        try:
            return _carry_out(command, settings)
        except Explained as error:
            error.reword()
            raise


def _carry_out(command: Command, settings: Settings) -> int:
    from branchsim._result import page_of
    from branchsim.report.folder import reporting, titled

    report = None
    # Standard output is for the result alone, whatever a user's law may print.
    with contextlib.redirect_stdout(sys.stderr):
        if "out" in settings:
            with reporting(settings["out"], command.name) as write:
                result = _result(command, settings)
                report = write(
                    result, {k: v for k, v in settings.items() if k not in _NOT_IN_STUDY}
                )
        else:
            result = _result(command, settings)

    if settings.get("json"):
        print(result.to_json())
    else:
        from branchsim.report.terminal import show

        show(titled(page_of(result), settings.get("title")))
    if report:
        sys.stdout.flush()
        tell(f"Report: {report}")
    return _VERDICT_STATUS.get(getattr(result, "verdict", ""), 0) if command.judges else 0


def _as_typed(value: Any) -> Any:
    """Under an ASCII locale, text arrives as raw bytes. A file's name must stay so."""
    if isinstance(value, tuple):
        return [_as_typed(item) for item in value]
    if os.path.lexists(value):
        return value
    return value.encode("utf-8", "surrogateescape").decode("utf-8", "replace")


def _parameter(option: Option) -> click.Parameter:
    if option.positional:  # never required here, since a study may give it
        count = -1 if option.many else 1
        return click.Argument([option.name], required=False, metavar=option.metavar, nargs=count)
    # With is_flag=False, Click would take a value such as -1 or -F_c+1 for another option.
    is_flag = True if option.metavar is None else None
    return click.Option(
        [option.flag],
        metavar=option.metavar,
        help=option.help,
        is_flag=is_flag,
        multiple=option.many,
    )


def _as_click(command: Command) -> click.Command:
    def callback(**values: Any) -> int:
        given = {key: value for key, value in values.items() if value not in (None, False, ())}
        given |= {key: _as_typed(given[key]) for key in _TEXTS if key in given}
        return _execute(command, given)

    arguments = [f"{each.metavar}: {each.help}" for each in command.options if each.positional]
    return click.Command(
        command.name,
        callback=callback,
        params=[_parameter(option) for option in (*command.options, *OUTPUT)],
        help="\n\n".join([command.help, *arguments]),
        short_help=command.help.partition("\n")[0],
        epilog=f"\b\nExample:\n  branchsim {command.name} {command.example}",
    )


class _Program(click.Group):
    """It lists the commands in the table's order, and names the one that a slip was meant for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        return _as_click(COMMANDS[choice(cmd_name, "the command", tuple(COMMANDS))])


_PROGRAM = click.version_option(__version__, prog_name="branchsim")(
    _Program(
        help="Check Gu and Bazant's theory of capillary pressure hysteresis against random pore "
        "trees, lattices, rock networks and measurements.",
        epilog="Exit status: 0 done or consistent, 1 refuted, 2 bad input, "
        "3 inconclusive or a failed fit, "
        "4 any other failure, 130 interrupted.",
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
)
