"""The ``branchsim`` program: commands, output and exit statuses."""

import contextlib
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

import click

from branchsim._errors import BranchsimWarning, InputError, RunError
from branchsim._version import __version__
from branchsim.cli.options import OUTPUT
from branchsim.cli.spec import Command, Option, Settings

COMMANDS = (
    "verify", "simulate", "theory", "compare", "converge", "audit", "sweep",
    "lattice", "network", "curve", "fit",
)  # fmt: skip

_VERDICT_STATUS = {"consistent": 0, "refuted": 1, "inconclusive": 3}
_BAD_INPUT, _FAILURE, _INTERRUPTED = 2, 4, 130
# Where and how a run is carried out is no part of what it computes.
_NOT_IN_STUDY = ("out", "json", "jobs", "scheduler")


def main() -> None:
    sys.exit(run(sys.argv[1:]))


def run(arguments: Sequence[str]) -> int:
    """Carry out a command line and give its exit status. Only a refutation ever gives 1."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", BranchsimWarning)
            warnings.showwarning = lambda message, *_, **__: _tell(f"warning: {message}")
            with _PROGRAM.make_context("branchsim", list(arguments) or ["--help"]) as context:
                status: int = _PROGRAM.invoke(context)
            sys.stdout.flush()
            return status
    except click.exceptions.Exit as stop:
        return stop.exit_code
    except click.ClickException as error:
        _tell(f"error: {error.format_message()}\nAdd --help to see what the command takes.")
        return _BAD_INPUT
    except (InputError, RunError) as error:
        _tell(f"error: {error}")
        return _BAD_INPUT if isinstance(error, InputError) else _FAILURE
    except KeyboardInterrupt:
        _tell("Interrupted. With --out, the same command continues a run from where it stopped.")
        return _INTERRUPTED
    except BrokenPipeError:  # the reader has left, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _FAILURE
    except Exception as error:
        if os.environ.get("BRANCHSIM_DEBUG"):
            sys.excepthook(type(error), error, error.__traceback__)
        _tell(
            f"error: branchsim failed with {type(error).__name__}: {error}\n"
            "This says nothing about any law. Set BRANCHSIM_DEBUG=1 to see the traceback."
        )
        return _FAILURE


def _tell(message: str) -> None:
    from branchsim.report.terminal import spelt_for

    print(spelt_for(sys.stderr, message), file=sys.stderr)


def _command(name: str) -> Command:
    command: Command = import_module(f"branchsim.cli.commands.{name}").COMMAND
    return command


def _execute(command: Command, flags: Settings) -> int:
    from branchsim._files import locked
    from branchsim.cli.settings import merged
    from branchsim.report.page import page_of
    from branchsim.report.terminal import show

    every = [*OUTPUT]
    if "study" in flags:
        every += [option for name in COMMANDS for option in _command(name).options]
    settings = merged([*command.options, *OUTPUT], flags, {option.name for option in every})
    with contextlib.ExitStack() as stack:
        # Standard output is for the result alone, whatever a user's law may print.
        stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        if "out" in settings:
            from branchsim.report.folder import check_folder, write_folder

            folder = settings["out"] = Path(str(settings["out"])).expanduser()
            check_folder(folder, command.name)
            stack.enter_context(locked(folder))
        result = command.run(settings)
        if "out" in settings:
            given = {key: value for key, value in settings.items() if key not in _NOT_IN_STUDY}
            report = write_folder(result, folder, given)
    if settings.get("json"):
        print(result.to_json())
    else:
        show(page_of(result))
    if "out" in settings:
        sys.stdout.flush()
        _tell(f"Report: {report}")
    return _VERDICT_STATUS.get(getattr(result, "verdict", ""), 0) if command.judges else 0


def _parameter(option: Option) -> click.Parameter:
    if option.positional:  # never required here, since a study may give it
        return click.Argument([option.name], required=False, metavar=option.metavar)
    return click.Option(
        [option.flag], metavar=option.metavar, help=option.help, is_flag=option.metavar is None
    )


class _Program(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in COMMANDS:
            from branchsim.inputs.numbers import choice

            cmd_name = choice(cmd_name, "the command", COMMANDS)
        command = _command(cmd_name)

        def callback(**values: Any) -> int:
            given = {key: value for key, value in values.items() if value not in (None, False)}
            return _execute(command, given)

        arguments = [f"{o.metavar}: {o.help}" for o in command.options if o.positional]
        return click.Command(
            command.name,
            callback=callback,
            params=[_parameter(option) for option in (*command.options, *OUTPUT)],
            help="\n\n".join([command.help, *arguments]),
            short_help=command.help.partition("\n")[0],
            epilog=f"\b\nExample:\n  branchsim {command.name} {command.example}",
        )


_PROGRAM = click.version_option(__version__, prog_name="branchsim")(
    _Program(
        help="Check Gu and Bazant's theory of capillary pressure hysteresis against random pore "
        "trees, lattices, rock networks and measurements.",
        epilog="Exit status: 0 done or consistent, 1 refuted, 2 bad input, 3 inconclusive, "
        "4 any other failure, 130 interrupted.",
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
)
