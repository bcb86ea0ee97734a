"""Putting the page together from its template, styles, scripts and data.

The modules are joined into one script, so their top-level names must differ.
"""

import json
import os
import re
from dataclasses import replace
from html import escape
from importlib import resources
from string import Template
from typing import Any

from edpc.api import stages
from edpc.api.results import Result
from edpc.api.settings import Sampling
from edpc.hardware.machine.machine import IDEAL
from edpc.hardware.schedule.tree import Call, Repeat, loops_in, stored_nodes
from edpc.report import cards
from edpc.report.charts import charts_of, steps_a_bin
from edpc.report.chips import exits_used, rectangles
from edpc.report.fault import fault_card, place_of
from edpc.report.packing import pack_tables
from edpc.report.playback import KINDS, factory_tables, grid_tables
from edpc.report.timeline import Steps, timeline_of
from edpc.support.errors import InputError
from edpc.support.files import FilePath, written_whole
from edpc.support.progress import log

_IMPORT = re.compile(r'^import \{[^}]*\} from "\./(\w+\.js)";\n', re.MULTILINE)
_EXPORT = re.compile(r"^export ", re.MULTILINE)


def write_report(result: Result, path: FilePath, *, steps: Steps | None = None, title: str | None = None) -> None:
    """Write one page of HTML that plays the first run of a result, or that opens at its fault if it has one.

    Args:
        result: Of `run`, `simulate` or `verify`. A schedule that was not simulated is run on the ideal machine.
        path: The page's file.
        steps: The first and last step that the player holds; either may be None. By default all, or as many as fit.
        title: The page's heading.

    Example:
        >>> edpc.write_report(edpc.run("examples/toffoli.qasm", factories=2), "toffoli.html")
    """
    if not isinstance(result, Result):
        raise InputError(f"a report shows what run, simulate or verify returns, not a {type(result).__name__}")
    write_page(result, path, steps, title, "")


def write_page(result: Result, path: FilePath, steps: Steps | None, title: str | None, lead: str) -> None:
    """`lead` is HTML that stands above the player."""
    fault = result.verdict.fault if result.verdict else None
    if not fault and not result.simulation:
        result = stages.simulated(replace(result, machine=IDEAL), Sampling())
    log.info("writing the report")
    source = result.schedule.source
    page = Template(_source("page.html")).substitute(
        title=escape(title or os.path.basename(source.path if source and source.path else path)),
        subtitle=escape(cards.subtitle(result)),
        settings=escape(cards.settings(result.simulation)),
        scaled=cards.scaled_mark(result.simulation),
        lead=lead,
        headline=fault_card(result.schedule, fault) if fault else cards.headline(result),
        summary="" if fault else cards.summary(result),
        caveats=escape(cards.caveats(result)),
        splits=cards.splits(result.simulation) if result.simulation else "",
        styles=_source("report.css"),
        script=_bundle("main.js", set()),
        # With no "<" in it, the data cannot end its element, whatever the names in it.
        data=json.dumps(_data(result, steps), separators=(",", ":")).replace("<", r"\u003c"),
    )
    with written_whole(path) as file:
        file.write(page.encode(errors="replace"))


def _data(result: Result, steps: Steps | None) -> dict[str, Any]:
    """What the scripts know as `run`."""
    schedule, simulation, layout = result.schedule, result.simulation, result.schedule.layout
    fault = place_of(schedule, result.verdict.fault) if result.verdict and result.verdict.fault else {}
    timeline = timeline_of(schedule, simulation.trace if simulation else None, fault.get("step", 0))
    repeats = (loop for loop in loops_in(schedule.tree) if isinstance(loop, Repeat))
    played = simulation and simulation.trace.part.call
    calls = (node for node in (*stored_nodes(schedule.tree), played) if isinstance(node, Call))
    window = timeline.window(steps, fault.get("step"))
    tables = grid_tables(timeline, window) | factory_tables(simulation, window)
    return {
        "width": layout.width,
        "height": layout.height,
        "cells": "".join(layout.rows),
        "chip": layout.chip,
        "rectangles": [each._asdict() for each in rectangles(layout)],
        "exits": exits_used(schedule),
        "patches": layout.patches,
        "names": result.circuit.qubit_names if result.circuit is not None else [],
        "kinds": KINDS,
        "counts": {schedule.line(loop.span.start): f"{loop.count:,}" for loop in repeats},  # some exceed a double
        "subroutines": {schedule.line(call.span.start): call.definition.subroutine for call in calls},
        "simulated": simulation is not None,
        "fault": fault or None,
        "steps": timeline.steps,
        "first": window.first,
        "last": window.last,
        "bin": steps_a_bin(timeline),
        "charts": charts_of(timeline, simulation),
        "factories": [
            {"kind": each.name, "cell": int(each.cell), "buffer": int(each.buffer)}
            for each in (simulation.factories if simulation else ())
        ],
        "homes": [layout.cell(patch) for patch in timeline.schedule.inputs.values()] if simulation else [],
        "tables": pack_tables(tables | {"use": {"share": simulation.patch_use.ravel() if simulation else []}}),
    }


def _source(name: str) -> str:
    return resources.files("edpc.report").joinpath(name).read_text(encoding="utf-8")


def _bundle(name: str, included: set[str]) -> str:
    """A module after all that it imports, as one script. So no two modules may define the same name."""
    if name in included:
        return ""
    included.add(name)
    text = _source(name)
    imported = [_bundle(other, included) for other in _IMPORT.findall(text)]
    return "".join([*imported, _EXPORT.sub("", _IMPORT.sub("", text))])
