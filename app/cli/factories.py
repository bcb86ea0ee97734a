"""`edpc factories`: the presets."""

from edpc.cli.options import Json
from edpc.cli.output import show
from edpc.hardware.machine.factories import Factories
from edpc.hardware.machine.formulas import FAMILIES
from edpc.hardware.machine.machine import Machine
from edpc.hardware.machine.presets import DEFAULT_PRESET, PRESETS, USUAL_DISTANCE
from edpc.support.tables import Table

_HEADER = ("name", "makes", "footprint", "an attempt", "discarded", "output error", "patch-steps", "at p", "source")


def factories(as_json: Json = False) -> None:
    """List the magic-state factories that --factory can name, with their figures and sources."""
    sources = list(dict.fromkeys(preset.source for preset in PRESETS.values()))
    rows, listed = [], []
    for name, preset in PRESETS.items():
        p = preset.measured_at or Machine.physical_error
        factory = Machine(physical_error=p).figures(Factories(preset=name), USUAL_DISTANCE)
        footprint = f"{factory.patches:g} patches" if factory.patches else f"{factory.qubits:,} qubits"
        attempt = f"{factory.steps:.4g} steps" if factory.steps else f"{factory.cycles:.4g} cycles"
        figures = (f"{factory.discard:.2%}", f"{factory.error:.1e}", f"{factory.patch_steps:.4g}", f"{p:.0e}")
        source = f"[{sources.index(preset.source) + 1}] {preset.description}"
        rows.append((name, f"{factory.states} {factory.makes}", footprint, attempt, *figures, source))
        about = {"description": preset.description, "source": preset.source}
        listed.append({"name": name, **factory._asdict(), "physical_error": p, **about})
    notes = [
        f"The default is {DEFAULT_PRESET}. Figures in qubits and cycles hold at the physical error rate p shown.",
        f"Those in patches and steps follow the machine's p and its distance d, here {USUAL_DISTANCE}.",
        "The patch-steps that go into each state fail as the grid's do, on top of the output error.",
        "An attempt's length is the mean. Beyond distance 15, cultivation takes a whole patch and a step to grow.",
        "A formula holds at any p. Put odd distances for its capitals, as in 15-to-1-17.7.7:",
        *(f"  {each.pattern}: {each.description} ({each.source})" for each in FAMILIES),
        *(f"[{number}] {source}" for number, source in enumerate(sources, 1)),
    ]
    keys = "pattern", "makes", "description", "rule", "source"
    formulas = [{key: getattr(each, key) for key in keys} for each in FAMILIES]
    show(Table(rows, _HEADER, notes), {"factories": listed, "formulas": formulas}, as_json)
