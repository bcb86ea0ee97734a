"""Published magic-state factories, by name."""

from collections.abc import Callable
from typing import NamedTuple

from edpc.hardware.machine.error_models import patch_qubits

T, CCZ = "T", "CCZ"
DEFAULT_PRESET = "15-to-1"


class Factory(NamedTuple):
    """One factory's figures. Its footprint is in `patches` or `qubits`, and one attempt lasts `steps` or `cycles`.

    An attempt is discarded with the chance `discard`, and otherwise gives `states` states, each wrong with the
    chance `error`.
    """

    discard: float
    error: float
    patches: float | None = None
    qubits: int | None = None
    steps: float | None = None
    cycles: float | None = None
    states: int = 1
    makes: str = T

    def attempt_steps(self, distance: int) -> float:
        return self.steps or (self.cycles or 0) / distance

    def rate(self, distance: int) -> float:
        """The mean number of states for each step, if it is never blocked."""
        return self.states * (1 - self.discard) / self.attempt_steps(distance)

    def footprint_qubits(self, distance: int) -> int:
        return self.qubits or round((self.patches or 0) * patch_qubits(distance))

    def footprint_patches(self, distance: int) -> float:
        return self.patches or (self.qubits or 0) / patch_qubits(distance)


class Preset(NamedTuple):
    """`figures` takes the physical error rate and a patch's logical error rate.

    `measured_at` is the physical error rate of a source that gives numbers and no formula.
    """

    description: str
    source: str
    figures: Callable[[float, float], Factory]
    measured_at: float | None = None


_GAME = "Litinski, A game of surface codes, arXiv:1808.02892 (second hand)"
_AZURE = "microsoft/qdk, _round_based.py"
_MAGIC_STATES = "Litinski, arXiv:1905.06903, by the saved outputs of litinski/magicstates"
_GIDNEY_FOWLER = "Gidney and Fowler's design, as Qualtran 0.7 evaluates it"
_CULTIVATION = "microsoft/qdk, _cultivation.py"


def _azure(description: str, patches: int, steps: int) -> Preset:
    def figures(p: float, logical: float) -> Factory:
        return Factory(15 * p + 356 * logical, 35 * p**3 + 7.1 * logical, patches=patches, steps=steps)

    return Preset(description, _AZURE, figures)


def _measured(
    description: str,
    source: str,
    p: float,
    qubits: int,
    mean_cycles: float,
    discard: float,
    error: float,
    states: int = 1,
    makes: str = T,
) -> Preset:
    """The sources give the mean time to a success, which includes the discarded attempts."""
    factory = Factory(discard, error, qubits=qubits, cycles=mean_cycles * (1 - discard), states=states, makes=makes)
    return Preset(description, source, lambda _p, _logical: factory, p)


def _cultivation(fault_distance: int, qubits: int, mean_cycles: int, error: float) -> Preset:
    """Only the mean time is known. Attempts of one cycle make the time geometric, which it nearly is."""
    description = f"cultivation at fault distance {fault_distance}"
    return _measured(description, _CULTIVATION, 1e-3, qubits, mean_cycles, 1 - 1 / mean_cycles, error)


PRESETS = {
    "15-to-1": Preset(
        "15-to-1 distillation on full patches",
        _GAME,
        lambda p, _logical: Factory(1 - (1 - p) ** 15, 35 * p**3, patches=11, steps=11),
    ),
    "116-to-12": Preset(
        "116-to-12 distillation on full patches",
        _GAME,
        lambda p, _logical: Factory(1 - (1 - p) ** 116, 41.25 * p**4, patches=44, steps=99, states=12),
    ),
    "azure-space-efficient": _azure("15-to-1, space-efficient", patches=20, steps=13),
    "azure-rm-prep": _azure("15-to-1 with Reed-Muller preparation", patches=31, steps=11),
    "15-to-1-d7": _measured("15-to-1 (7,3,3)", _MAGIC_STATES, 1e-4, 810, 18.06, 0.003054, 4.394e-8),
    "15-to-1-d9": _measured("15-to-1 (9,3,3)", _MAGIC_STATES, 1e-4, 1_146, 18.07, 0.003648, 9.300e-10),
    "15-to-1-d11": _measured("15-to-1 (11,5,5)", _MAGIC_STATES, 1e-4, 2_066, 30.03, 0.001032, 1.874e-11),
    "15-to-1-d17": _measured("15-to-1 (17,7,7)", _MAGIC_STATES, 1e-3, 4_618, 42.63, 0.01489, 4.507e-8),
    "20-to-4": _measured(
        "six 15-to-1 (13,5,5), then 20-to-4 (23,11,13)", _MAGIC_STATES, 1e-3, 43_344, 130, 1.128e-4, 1.443e-10, states=4
    ),
    "15-to-1-twice": _measured(
        "six 15-to-1 (11,5,5), then 15-to-1 (25,11,11)", _MAGIC_STATES, 1e-3, 30_732, 82.53, 3.875e-4, 2.656e-12
    ),
    "8-to-ccz": _measured(
        "six 15-to-1 (13,7,7), then 8-to-CCZ (25,15,15)",
        _MAGIC_STATES,
        1e-3,
        47_046,
        60,
        1.032e-5,
        5.245e-11,
        makes=CCZ,
    ),
    "gidney-fowler-ccz": _measured(
        "the CCZ factory at distances (15, 31)", _GIDNEY_FOWLER, 1e-3, 147_904, 171, 0, 5.333e-11, makes=CCZ
    ),
    "gidney-fowler-t": _measured(
        "the same, each CCZ state turned into two T states", _GIDNEY_FOWLER, 1e-3, 147_904, 202, 0, 5.333e-11, states=2
    ),
    "cultivation-d3": _cultivation(3, 454, 16, 3.0e-6),
    "cultivation-d5": _cultivation(5, 463, 124, 2.1e-9),
}
