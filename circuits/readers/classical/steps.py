"""A budget for the calls and iterations that a reader follows one by one, so that an endless program is refused."""

from edpc.circuits.errors import LimitError
from edpc.circuits.limits import CircuitLimits

FEWEST_STEPS = 1000
_GATES_A_STEP = 500  # of the limit on gates
_STEPS_WITH_GATES = 0.1  # for an iteration of a counted loop that gives gates


def iteration_price(*, has_gates: bool) -> float:
    return _STEPS_WITH_GATES if has_gates else 1


class Steps:
    def __init__(self, limits: CircuitLimits) -> None:
        self._most = max(limits.gates // _GATES_A_STEP, FEWEST_STEPS)
        self.left = float(self._most)

    def take(self, steps: float = 1) -> None:
        self.left -= steps
        if self.left < 0:
            raise LimitError(
                f"this takes more than the limit of {self._most:,} calls and iterations to read; "
                "if it does end, raise the limit with --max-gates"
            )

    def take_iteration(self, *, has_gates: bool) -> None:
        self.take(iteration_price(has_gates=has_gates))
