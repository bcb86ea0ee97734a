"""How often a surface-code patch fails, and how many physical qubits it takes."""

from dataclasses import dataclass

from edpc.support.values import Number, check_fields

DISTANCES = range(3, 1000, 2)
ROUNDING = 1 + 1e-9  # a budget that is met exactly must not be lost to rounding


@dataclass(frozen=True, kw_only=True)
class ErrorModel:
    """One patch fails in one code cycle with the chance prefactor × (p / threshold) ^ ((d + 1) / 2)."""

    prefactor: float = 0.1
    threshold: float = 0.01

    def __post_init__(self) -> None:
        check_fields(self, {"prefactor": Number(1e-9, 1000), "threshold": Number(1e-9, 0.5)})

    def cycle_error(self, physical_error: float, distance: int) -> float:
        return self.prefactor * (physical_error / self.threshold) ** ((distance + 1) // 2)

    def distance_for(self, physical_error: float, cycle_budget: float) -> int | None:
        """The least distance at which `cycle_error` is within the budget, or None if none of `DISTANCES` is."""
        return next((d for d in DISTANCES if self.cycle_error(physical_error, d) <= cycle_budget * ROUNDING), None)


ERROR_MODELS = {"fowler-gidney": ErrorModel(prefactor=0.1), "beverland": ErrorModel(prefactor=0.03)}


def patch_qubits(distance: int) -> int:
    """The physical qubits of one patch, as the paper's Appendix A counts them."""
    return 2 * distance**2 - 1
