"""The command line. Each command is the function of its own name in the module of its own name."""

import importlib
import json
import sys
import traceback
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from edpc import __version__
from edpc.cli.options import with_groups_spread
from edpc.cli.output import Exit, progress_shown
from edpc.cli.process import take_over_process
from edpc.support.errors import InputError, ScheduleError

COMMANDS = (
    "run", "frontier", "compile", "verify", "simulate", "view", "sample", "size", "sweep", "factories", "simplify",
    "generate", "convert", "compare", "reproduce",
)  # fmt: skip

_HELP = """Compile a quantum circuit to lattice surgery, prove the result, and simulate the machine that runs it.

Start with: edpc run CIRCUIT.qasm --factories 4

Exit codes: 0 success, 1 an illegal or wrong schedule, 2 input that cannot be used, 3 neither proved nor refuted.
"""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, by default the one that started this process, and return its exit code."""
    if arguments is None:
        take_over_process()
        arguments = sys.argv[1:]
    arguments = list(arguments) or ["--help"]
    if arguments[0] == "--version":
        print(f"edpc {__version__}")
        return Exit.SUCCESS
    try:
        with progress_shown():
            return _application(arguments[0])(arguments, prog_name="edpc", standalone_mode=False) or Exit.SUCCESS
    except ScheduleError as error:
        details = {"verified": False, "rule": error.rule, "line": error.line}
        rule = "" if error.message.startswith(f"{error.rule}:") else f" (rule: {error.rule})"
        return _fail(arguments, f"{error}{rule}", Exit.ILLEGAL_OR_WRONG, details)
    except InputError as error:
        return _fail(arguments, str(error), Exit.BAD_INPUT, {"line": error.line})
    except typer.TyperException as error:
        command = f"edpc {arguments[0]}" if arguments[0] in COMMANDS else "edpc"
        complaint = error.format_message()
        complaint += "" if complaint.rstrip(")").endswith((".", "?")) else "."
        return _fail(arguments, f"{complaint} See `{command} --help`.", Exit.BAD_INPUT, {})
    except MemoryError:
        return _fail(arguments, "this computer has too little memory for this input", Exit.BAD_INPUT, {})
    except (Exception, KeyboardInterrupt) as error:
        if _is_interruption(error):
            return Exit.INTERRUPTED
        traceback.print_exc()
        # Python's own code for this is 1, which would pass for a verdict on the schedule.
        return _fail(arguments, "this is a fault in edpc; please report it with the lines above", Exit.OUR_FAULT, {})


def _application(first_argument: str) -> typer.Typer:
    """The commands, of which only the one asked for is imported where that is known."""
    application = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    application.callback(help=_HELP)(_version_flag)
    for name in [first_argument] if first_argument in COMMANDS else COMMANDS:
        command = getattr(importlib.import_module(f"edpc.cli.{name}"), name)
        application.command(name)(with_groups_spread(command))
    return application


def _version_flag(version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False) -> None:
    """Only for --help to list. `main` answers the flag itself, as building the commands would double the time."""


def _is_interruption(error: BaseException | None) -> bool:
    """Whether Ctrl-C is the cause. During a kernel it surfaces inside a `SystemError`."""
    return error is not None and (isinstance(error, KeyboardInterrupt) or _is_interruption(error.__context__))


def _fail(arguments: Sequence[str], message: str, code: Exit, details: dict[str, Any]) -> int:
    print(f"error: {message}", file=sys.stderr)
    if "--json" in arguments:
        print(json.dumps({"error": message, **details}))
    return code
