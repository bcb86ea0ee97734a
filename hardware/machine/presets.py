"""Published magic-state factories, by name.

To add one, give it an entry here with its source, its name in `docs/machines.md`, and a test of its
published figures.
"""

from collections.abc import Callable
from typing import NamedTuple

from edpc.hardware.machine.error_models import patch_qubits

T, CCZ = "T", "CCZ"
STATE_QUBITS = {T: 1, CCZ: 3}
DEFAULT_PRESET = "15-to-1"
USUAL_DISTANCE = 17  # for whatever needs a distance before the simulator has found it


class Factory(NamedTuple):
    """One factory's figures. Its footprint is in `patches` or `qubits`, and one attempt lasts `steps` or `cycles`.

    An attempt is discarded with the probability `discard`, and otherwise gives `states` states, each wrong with the
    probability `error`. `patch_steps` are those of the machine's own patches that go into one state and whose faults
    `error` leaves out. Where a successful attempt lasts `success_cycles`, longer than the others, `cycles` is the mean.
    `shape` has its two sides in data qubits, where they are known.
    """

    discard: float
    error: float
    patches: float | None = None
    qubits: int | None = None
    steps: float | None = None
    cycles: float | None = None
    states: int = 1
    makes: str = T
    patch_steps: float = 0
    success_cycles: float | None = None
    shape: tuple[int, int] | None = None

    def attempt_steps(self, distance: int) -> float:
        """The mean over all attempts."""
        return self.steps or (self.cycles or 0) / distance

    def finishing_steps(self, distance: int) -> float:
        """By how much a successful attempt outlasts a discarded one."""
        if not self.success_cycles:
            return 0
        return (self.success_cycles / distance - self.attempt_steps(distance)) / self.discard

    def rate(self, distance: int) -> float:
        """The mean number of states for each step, if it is never blocked."""
        return self.states * (1 - self.discard) / self.attempt_steps(distance)

    def footprint_qubits(self, distance: int) -> int:
        return self.qubits or round((self.patches or 0) * patch_qubits(distance))

    def footprint_patches(self, distance: int) -> float:
        return self.patches or (self.qubits or 0) / patch_qubits(distance)


class CodeFigures(NamedTuple):
    """What a factory's figures may depend on. `step_error` is that of one of the machine's patches in one step."""

    p: float
    distance: int
    step_error: float


class Preset(NamedTuple):
    """A published factory.

    `measured_at` is the physical error rate of a source that gives numbers and no formula. A factory `on_patches` is
    built of the machine's patches, and its source's error is that of perfect ones. `by_estimator` is what Microsoft's
    resource estimator takes, where that differs.
    """

    description: str
    source: str
    figures: Callable[[CodeFigures], Factory]
    measured_at: float | None = None
    on_patches: bool = False
    by_estimator: Factory | None = None


_GAME = "Litinski, A game of surface codes, arXiv:1808.02892 (second hand)"
_AZURE = "microsoft/qdk, _round_based.py"
_MAGIC_STATES = "Litinski, arXiv:1905.06903, by the saved outputs of litinski/magicstates"
_GIDNEY_FOWLER = "Gidney and Fowler's design, as Qualtran 0.7 evaluates it"
_CULTIVATION = "microsoft/qdk, _cultivation.py, timed by the survival curves of arXiv:2409.17595"
_T_TO_CCZ = "microsoft/qdk, _t_to_ccz.py, after Fig. 24 of arXiv:2409.17595"

# The physical error, qubits, shape, mean cycles, discard probability, output error, and the states from one success.
_MEASURED = {
    "15-to-1-d7": (1e-4, 810, (19, 21), 18.06, 0.003054, 4.394e-8, 1, T),
    "15-to-1-d9": (1e-4, 1_146, (21, 27), 18.07, 0.003648, 9.300e-10, 1, T),
    "15-to-1-d11": (1e-4, 2_066, (31, 33), 30.03, 0.001032, 1.874e-11, 1, T),
    "15-to-1-d17": (1e-3, 4_618, (45, 51), 42.63, 0.01489, 4.507e-8, 1, T),
    "20-to-4": (1e-3, 43_344, (215, 91), 130, 1.128e-4, 1.443e-10, 4, T),
    "15-to-1-twice": (1e-3, 30_732, (200, 77), 82.53, 3.875e-4, 2.656e-12, 1, T),
    "8-to-ccz": (1e-3, 47_046, (253, 93), 60, 1.032e-5, 5.245e-11, 1, CCZ),
    "gidney-fowler-ccz": (1e-3, 147_904, (372, 186), 171, 0, 5.333e-11, 1, CCZ),
    "gidney-fowler-t": (1e-3, 147_904, (372, 186), 202, 0, 5.333e-11, 2, T),
}

CULTIVATED_DISTANCE = 15  # at which cultivation ends
_CULTIVATION_QUBITS = {3: 454, 5: 463}  # by fault distance
_CULTIVATION_CYCLES = {3: 18, 5: 25}  # of an attempt that succeeds
# By physical error and fault distance: the mean cycles of an attempt, and its qubit-cycles as the source counts them.
_CULTIVATION_ATTEMPTS = {
    (1e-3, 3): (11.06, 1819), (1e-3, 5): (6.99, 645), (5e-4, 3): (13.64, 2248), (5e-4, 5): (11.03, 1546),
}  # fmt: skip
# The output error by the source's volume for a state over its qubits: discarding more takes longer and errs less. The
# source's rows that another beats in volume and error are left out.
_CULTIVATION_ERRORS = {
    (1e-3, 3): {18: 2.65e-6, 14: 3.36e-6, 13: 4.15e-6, 11: 6.81e-6, 10: 2.93e-5, 9: 6.43e-5, 8: 6.44e-4},
    (1e-3, 5): {
        275: 7.89e-10, 221: 9.48e-10, 191: 1.37e-9, 164: 1.64e-9, 111: 2.70e-9, 97: 5.93e-9, 82: 9.97e-9, 71: 1.31e-8,
        63: 3.22e-8, 56: 6.87e-8, 50: 9.10e-8, 45: 1.42e-7, 41: 2.06e-7, 36: 2.98e-7, 32: 6.86e-7,
    },
    (5e-4, 3): {10: 3.00e-7, 9: 3.95e-7, 8: 8.24e-7},
    (5e-4, 5): {
        41: 4.33e-11, 32: 5.03e-11, 29: 5.98e-11, 26: 2.15e-10, 23: 4.99e-10, 20: 1.06e-9, 18: 1.15e-8, 16: 3.19e-8,
    },
}  # fmt: skip


def _azure(description: str, patches: int, steps: int) -> Preset:
    def figures(code: CodeFigures) -> Factory:
        p, logical = code.p, code.step_error
        return Factory(15 * p + 356 * logical, 35 * p**3 + 7.1 * logical, patches=patches, steps=steps)

    return Preset(description, _AZURE, figures)


def _measured(name: str, source: str, description: str) -> dict[str, Preset]:
    """The sources give the mean time to a success, which includes the discarded attempts."""
    p, qubits, shape, mean_cycles, discard, error, states, makes = _MEASURED[name]
    cycles = mean_cycles * (1 - discard)
    factory = Factory(discard, error, qubits=qubits, cycles=cycles, states=states, makes=makes, shape=shape)
    return {name: Preset(description, source, lambda _: factory, p)}


def _cultivation(p: float, fault_distance: int, volume: int, error: float) -> Preset:
    """One attempt at a time on one patch. A machine of a larger distance gives it a whole patch and a step to grow.

    The source's `volume` is an attempt's over the share that is kept, and so gives that share.
    """
    qubits, (attempt, attempt_volume) = _CULTIVATION_QUBITS[fault_distance], _CULTIVATION_ATTEMPTS[p, fault_distance]
    kept = attempt_volume / (volume * qubits)

    def figures(code: CodeFigures) -> Factory:
        grows = code.distance > CULTIVATED_DISTANCE
        growth = code.distance * grows
        return Factory(
            1 - kept,
            error,
            qubits=max(qubits, patch_qubits(code.distance)),
            cycles=attempt + kept * growth,
            patch_steps=int(grows),
            success_cycles=_CULTIVATION_CYCLES[fault_distance] + growth,
        )

    description = f"cultivation at fault distance {fault_distance}, {attempt / kept:.0f} cycles a state before growth"
    return Preset(description, _CULTIVATION, figures, p, by_estimator=Factory(0, error, qubits=qubits, cycles=volume))


def _cultivated_ccz(p: float, fault_distance: int, volume: int, t_error: float) -> Preset:
    """Twelve patches cultivate until eight of them hold a T state, and then distil a CCZ in six steps."""
    patches, t_states, distilling = 12, 8, 6
    cultivation = _cultivation(p, fault_distance, volume, t_error)

    def figures(code: CodeFigures) -> Factory:
        one = cultivation.figures(code)
        # While `held` patches have their states, the next comes from the first of the others to succeed.
        intervals = [1 / (one.rate(code.distance) * (patches - held)) for held in range(t_states)]
        return Factory(
            t_states * t_error,
            28 * t_error**2 + patches * distilling * code.step_error,
            patches=patches * one.footprint_patches(code.distance),
            steps=sum(intervals) + distilling,
            makes=CCZ,
            patch_steps=t_states * one.patch_steps + sum(held * steps for held, steps in enumerate(intervals)),
        )

    return Preset(f"8-to-CCZ on T states cultivated at fault distance {fault_distance}", _T_TO_CCZ, figures, p)


def _cultivation_presets() -> dict[str, Preset]:
    """A name gives the fault distance, the source's row if there is a choice, and the physical error if not 10⁻³."""
    presets = {}
    for (p, fault_distance), errors in _CULTIVATION_ERRORS.items():
        for volume, error in errors.items():
            name = f"cultivation-d{fault_distance}-c{volume}" + "-p5e-4" * (p == 5e-4)
            presets[name] = _cultivation(p, fault_distance, volume, error)
    return presets


PRESETS = {
    "15-to-1": Preset(
        "15-to-1 distillation on full patches",
        _GAME,
        lambda code: Factory(1 - (1 - code.p) ** 15, 35 * code.p**3, patches=11, steps=11),
        on_patches=True,
    ),
    "116-to-12": Preset(
        "116-to-12 distillation on full patches",
        _GAME,
        lambda code: Factory(1 - (1 - code.p) ** 116, 41.25 * code.p**4, patches=44, steps=99, states=12),
        on_patches=True,
    ),
    "azure-space-efficient": _azure("15-to-1, space-efficient", patches=20, steps=13),
    "azure-rm-prep": _azure("15-to-1 with Reed-Muller preparation", patches=31, steps=11),
    **_measured("15-to-1-d7", _MAGIC_STATES, "15-to-1 (7,3,3)"),
    **_measured("15-to-1-d9", _MAGIC_STATES, "15-to-1 (9,3,3)"),
    **_measured("15-to-1-d11", _MAGIC_STATES, "15-to-1 (11,5,5)"),
    **_measured("15-to-1-d17", _MAGIC_STATES, "15-to-1 (17,7,7)"),
    **_measured("20-to-4", _MAGIC_STATES, "six 15-to-1 (13,5,5), then 20-to-4 (23,11,13)"),
    **_measured("15-to-1-twice", _MAGIC_STATES, "six 15-to-1 (11,5,5), then 15-to-1 (25,11,11)"),
    **_measured("8-to-ccz", _MAGIC_STATES, "six 15-to-1 (13,7,7), then 8-to-CCZ (25,15,15)"),
    **_measured("gidney-fowler-ccz", _GIDNEY_FOWLER, "the CCZ factory at distances (15, 31)"),
    **_measured("gidney-fowler-t", _GIDNEY_FOWLER, "the same, each CCZ state turned into two T states"),
    "cultivation-d3": _cultivation(1e-3, 3, 16, 3.0e-6),
    "cultivation-d5": _cultivation(1e-3, 5, 124, 2.1e-9),
    **_cultivation_presets(),
    "cultivation-ccz-d3": _cultivated_ccz(1e-3, 3, 16, 3.0e-6),
    "cultivation-ccz-d5": _cultivated_ccz(1e-3, 5, 32, 6.86e-7),
    "cultivation-ccz-d3-p5e-4": _cultivated_ccz(5e-4, 3, 10, 3.00e-7),
    "cultivation-ccz-d5-p5e-4": _cultivated_ccz(5e-4, 5, 16, 3.19e-8),
}
