"""Compile quantum circuits to lattice surgery, prove the result, and simulate the machine that runs it.

    result = edpc.run("circuit.qasm", factories=4)

The names in `__all__` are the public interface. Each is imported when it is first used.
"""

import importlib
from typing import TYPE_CHECKING, Any

from edpc.support.pictures import painters

if TYPE_CHECKING:  # `as` tells a type checker that the name is public
    from edpc.api.limits import Limits as Limits
    from edpc.api.reading import read_circuit as read_circuit
    from edpc.api.results import Result as Result
    from edpc.api.simplifying import simplify as simplify
    from edpc.api.simplifying import to_qasm as to_qasm
    from edpc.api.verbs import compile as compile
    from edpc.api.verbs import run as run
    from edpc.api.verbs import simulate as simulate
    from edpc.api.verbs import verify as verify
    from edpc.circuits.circuit import Circuit as Circuit
    from edpc.compiler.paths.builder import ScheduleBuilder as ScheduleBuilder
    from edpc.compiler.strategy import Block as Block
    from edpc.compiler.strategy import Candidate as Candidate
    from edpc.compiler.strategy import Program as Program
    from edpc.compiler.strategy import Strategy as Strategy
    from edpc.formats.stim_export import to_stim as to_stim
    from edpc.formats.wisq import read_wisq as read_wisq
    from edpc.hardware.grid.layout import Layout as Layout
    from edpc.hardware.grid.reader import read_layout as read_layout
    from edpc.hardware.machine.error_models import ErrorModel as ErrorModel
    from edpc.hardware.machine.factories import Factories as Factories
    from edpc.hardware.machine.machine import Machine as Machine
    from edpc.hardware.machine.reader import read_machine as read_machine
    from edpc.hardware.schedule.reader import parse_schedule as parse_schedule
    from edpc.hardware.schedule.reader import read_schedule as read_schedule
    from edpc.hardware.schedule.schedule import Schedule as Schedule
    from edpc.hardware.schedule.writer import format_schedule as format_schedule
    from edpc.hardware.schedule.writer import write_schedule as write_schedule
    from edpc.physical.measuring import sample as sample
    from edpc.report.page import write_report as write_report
    from edpc.studies.comparison import compare as compare
    from edpc.studies.frontier.question import frontier as frontier
    from edpc.studies.sizing.search import size as size
    from edpc.studies.sweep.running import sweep as sweep
    from edpc.studies.sweep.study import Study as Study
    from edpc.support.errors import InputError as InputError
    from edpc.support.errors import ScheduleError as ScheduleError

__version__ = "0.2.0"

_HOMES = {
    "api.simplifying": "simplify to_qasm",
    "api.verbs": "compile run simulate verify",
    "circuits.circuit": "Circuit",
    "compiler.strategy": "Block Candidate Program Strategy",
    "compiler.paths.builder": "ScheduleBuilder",
    "hardware.machine.error_models": "ErrorModel",
    "support.errors": "InputError ScheduleError",
    "hardware.machine.factories": "Factories",
    "hardware.grid.layout": "Layout",
    "hardware.grid.reader": "read_layout",
    "hardware.machine.machine": "Machine",
    "hardware.machine.reader": "read_machine",
    "hardware.schedule.schedule": "Schedule",
    "hardware.schedule.reader": "parse_schedule read_schedule",
    "hardware.schedule.writer": "format_schedule write_schedule",
    "api.limits": "Limits",
    "api.reading": "read_circuit",
    "physical.measuring": "sample",
    "report.page": "write_report",
    "api.results": "Result",
    "formats.stim_export": "to_stim",
    "studies.comparison": "compare",
    "studies.frontier.question": "frontier",
    "studies.sizing.search": "size",
    "studies.sweep.study": "Study",
    "studies.sweep.running": "sweep",
    "formats.wisq": "read_wisq",
}
__all__ = sorted(name for names in _HOMES.values() for name in names.split())

painters["layout"] = lambda *arguments: importlib.import_module("edpc.report.drawing").draw_layout(*arguments)
painters["step"] = lambda *arguments: importlib.import_module("edpc.report.drawing").draw_step(*arguments)

if not TYPE_CHECKING:  # a type checker would otherwise accept any name

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names.split():
                return getattr(importlib.import_module(f"edpc.{module}"), name)
        raise AttributeError(f"module 'edpc' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
