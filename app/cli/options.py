"""The options that commands share, so that they mean the same everywhere.

A command is a plain function. It takes single options by the aliases below, and whole groups by annotating one
parameter with `CompilerOptions`, `MachineOptions` or `Limits`. The first two arrive as dicts of what was given,
ready to pass on to the Python interface with `**`. A command's own parameter replaces a group's option of that name.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import typer

from edpc.api.limits import DEFAULT_LIMITS, Limits
from edpc.api.options import CompilerOptions, Flag, MachineOptions, flags_of
from edpc.support.errors import InputError


def file_option(help: str, *names: str) -> Any:
    return typer.Option(*names, metavar="FILE", help=help)


def output_option(help: str) -> Any:
    return file_option(help, "--output", "-o")


CircuitFile = Annotated[
    str, typer.Argument(metavar="CIRCUIT", help="An OpenQASM, Stim, .qc, QPY, QIR or Q# file, or - for standard input.")
]
ScheduleFile = Annotated[
    str, typer.Argument(metavar="SCHEDULE", help="A .sched or .sched.gz file, or - for standard input.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object, also on failure.")]
Seed = Annotated[int, typer.Option(metavar="N", min=0, help="The same seed gives the same result.")]
Runs = Annotated[int, typer.Option(metavar="N", min=1, help="The least number of random runs to average.")]
Engine = Annotated[
    str,
    typer.Option(metavar="NAME", help="simpy, fast, or auto: SimPy unless the run is large. The results are the same."),
]
Prover = Annotated[
    str,
    typer.Option(
        metavar="NAME", help="stim: Stim checks every segment. fast: it checks a sample. auto: stim unless it is large."
    ),
]
Odds = Annotated[
    list[str] | None,
    typer.Option(metavar="BIT=P", help="The probability that a bit is measured as 1, if not a half. May be repeated."),
]
Trace = Annotated[str | None, file_option("Write each operation's real start and end in the first run, as CSV.")]
Source = Annotated[str | None, file_option("The circuit that it should compute. Without one, only rules are checked.")]
Tolerance = Annotated[
    float | None, typer.Option(metavar="E", help="The error allowed in all synthesized angles together. Default 0.001.")
]
UpToFrames = Annotated[
    bool, typer.Option("--up-to-frames", help="With --circuit, work out the Pauli frames that the schedule lacks.")
]
WorkerCount = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="How many local processes. Default: one for each core.")
]
CompilingWorkers = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Compile subroutines and loops in so many further processes.")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")]
Plot = Annotated[str | None, file_option("Draw the results: .png, .svg or .pdf.")]
Basis = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Prepare the inputs in Z (the default) or X. all: noiseless ends, every flow."),
]
NoiseModel = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="stim (the default): idle qubits err once a round. uniform: in every layer."),
]
Window = Annotated[
    str | None, typer.Option(metavar="A:B", help="Take the steps from A up to B; either end may be left out.")
]

_LIMITS = {
    "qubits": "qubits in a circuit",
    "gates": "gates in a circuit once it is expanded",
    "nesting": "levels of nested definitions and loops",
    "cells": "cells in a grid",
    "step": "time steps in a schedule",
    "file_bytes": "bytes in a file once it is decompressed",
}


def probabilities(odds: list[str] | None) -> dict[Any, float]:
    """The value of `--odds`."""
    try:
        return {name.strip(): float(value) for name, _, value in (each.partition("=") for each in odds or ())}
    except ValueError:
        raise InputError("--odds takes a name and a number, as in --odds 0=0.25") from None


class _Group(NamedTuple):
    """Options that `--help` lists under one heading, and that a command receives as one value."""

    heading: str
    flags: dict[str, Flag]
    gather: Callable[[dict[str, Any]], object] = dict


def _limits(given: dict[str, Any]) -> Limits:
    settings, most = given.pop("set", ()), {name: value for name, value in given.items() if name.startswith("max_")}
    for name, value in most.items():
        if not 0 < value <= 10**18:
            raise InputError(f"--{name.replace('_', '-')} is {value}; give a whole number from 1 to 10^18")
    inputs = {name.strip(): value for name, sign, value in (each.partition("=") for each in settings) if sign}
    if len(inputs) < len(settings):
        raise InputError("--set takes each name once, with its value, as in --set theta=pi/4")
    return Limits(**{name.removeprefix("max_"): value for name, value in given.items()}).with_inputs(inputs)


_READING = {
    "set": Flag(list[str], "NAME=VALUE", "The value of an `input` or a parameter of the circuit. May be repeated."),
    "unroll_below": Flag(int, "N", "Unroll only the loops and calls of fewer gates. Default: by the program's size."),
}
_GROUPS = {
    CompilerOptions: _Group("Compiler", flags_of(CompilerOptions)),
    MachineOptions: _Group("Machine (with none of these, the paper's ideal one)", flags_of(MachineOptions)),
    Limits: _Group(
        "Reading and limits",
        _READING
        | {
            f"max_{name}": Flag(int, "N", f"The most {what}. Default {getattr(DEFAULT_LIMITS, name):,}.")
            for name, what in _LIMITS.items()
        },
        _limits,
    ),
}


def with_groups_spread(command: Callable[..., None]) -> Callable[..., None]:
    """`command` as typer must see it: with one parameter for each option of each group."""
    parameters = inspect.signature(command, eval_str=True).parameters.values()
    groups = {
        each.name: _GROUPS[each.annotation]
        for each in parameters
        if isinstance(each.annotation, type) and each.annotation in _GROUPS
    }
    spread = [each.replace(kind=each.KEYWORD_ONLY) for each in parameters if each.name not in groups]
    own = {each.name for each in spread}
    if not own & {"circuit", "study"}:
        own |= set(_READING)
    groups = {
        parameter: group._replace(flags={name: flag for name, flag in group.flags.items() if name not in own})
        for parameter, group in groups.items()
    }
    spread += [_parameter(name, flag, group.heading) for group in groups.values() for name, flag in group.flags.items()]

    @functools.wraps(command)
    def gathered(**values: Any) -> None:
        for parameter, group in groups.items():
            given = {name: value for name in group.flags if (value := values.pop(name)) is not None}
            values[parameter] = group.gather(given)
        command(**values)

    gathered.__signature__ = inspect.Signature(spread)  # type: ignore[attr-defined]
    gathered.__annotations__ = {each.name: each.annotation for each in spread}
    return gathered


def _parameter(name: str, flag: Flag, heading: str) -> inspect.Parameter:
    option = typer.Option(metavar=flag.metavar, help=flag.help, rich_help_panel=heading, show_default=False)
    annotation = Annotated[flag.kind | None, option]  # type: ignore[name-defined]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
