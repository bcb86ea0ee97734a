"""Compile quantum circuits to lattice surgery, prove the result, and simulate the machine that runs it.

    result = edpc.run("circuit.qasm", factories=4)

The names in `__all__` are the public interface. Each is imported when it is first used.
"""

import importlib
from typing import TYPE_CHECKING, Any

from edpc.support.pictures import painters

if TYPE_CHECKING:
    from edpc.api.limits import Limits
    from edpc.api.reading import read_circuit
    from edpc.api.results import Result
    from edpc.api.simplifying import simplify, to_qasm
    from edpc.api.verbs import compile, run, simulate, verify
    from edpc.circuits.circuit import Circuit
    from edpc.compiler.paths.builder import ScheduleBuilder
    from edpc.compiler.strategy import Block, Candidate, Program, Strategy
    from edpc.formats.stim_export import to_stim
    from edpc.formats.wisq import read_wisq
    from edpc.hardware.grid.layout import Layout
    from edpc.hardware.grid.reader import read_layout
    from edpc.hardware.machine.error_models import ErrorModel
    from edpc.hardware.machine.factories import Factories
    from edpc.hardware.machine.machine import Machine
    from edpc.hardware.machine.reader import read_machine
    from edpc.hardware.schedule.reader import parse_schedule, read_schedule
    from edpc.hardware.schedule.schedule import Schedule
    from edpc.hardware.schedule.writer import format_schedule, write_schedule
    from edpc.report.page import write_report
    from edpc.studies.comparison import compare
    from edpc.studies.frontier.question import frontier
    from edpc.studies.sizing.search import size
    from edpc.studies.sweep.running import sweep
    from edpc.studies.sweep.study import Study
    from edpc.support.errors import InputError, ScheduleError

__version__ = "0.2.0"
__all__ = [
    "Block",
    "Candidate",
    "Circuit",
    "ErrorModel",
    "Factories",
    "InputError",
    "Layout",
    "Limits",
    "Machine",
    "Program",
    "Result",
    "Schedule",
    "ScheduleBuilder",
    "ScheduleError",
    "Strategy",
    "Study",
    "compare",
    "compile",
    "format_schedule",
    "frontier",
    "parse_schedule",
    "read_circuit",
    "read_layout",
    "read_machine",
    "read_schedule",
    "read_wisq",
    "run",
    "simplify",
    "simulate",
    "size",
    "sweep",
    "to_qasm",
    "to_stim",
    "verify",
    "write_report",
    "write_schedule",
]  # fmt: skip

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
