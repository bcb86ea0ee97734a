"""How often a surface-code patch fails, and how many physical qubits it takes."""

from dataclasses import dataclass

from edpc.support.values import Choice, Number, check_fields

DISTANCES = range(3, 1000, 2)
ROUNDING = 1 + 1e-9  # a budget that is met exactly must not be lost to rounding


@dataclass(frozen=True, kw_only=True)
class ErrorModel:
    """One patch fails with the probability prefactor × (p / threshold) ^ ((d + 1) / 2), `per` code cycle or step.

    Args:
        prefactor: The constant of the fit.
        threshold: The physical error rate at which a larger distance no longer helps.
        per: `"cycle"`, or `"step"` if the formula is charged once in d cycles.
        fitted_up_to: The largest distance that was sampled, if the model is fitted to measured rates.

    Example:
        >>> model = ErrorModel(prefactor=0.03, per="step")
        >>> f"{15 * model.cycle_error(1e-3, 15):.1e}"
        '3.0e-10'
    """

    prefactor: float = 0.1
    threshold: float = 0.01
    per: str = "cycle"
    fitted_up_to: int | None = None

    def __post_init__(self) -> None:
        rules = {"prefactor": Number(1e-9, 1000), "threshold": Number(1e-9, 0.5)}
        distances = Number(DISTANCES[0], DISTANCES[-1], whole=True)
        check_fields(self, rules | {"per": Choice(("cycle", "step")), "fitted_up_to": distances})

    def logical_error(self, physical_error: float, distance: int) -> float:
        """The formula's value, which is for one cycle or one step as `per` says."""
        return self.prefactor * (physical_error / self.threshold) ** ((distance + 1) // 2)

    def cycle_error(self, physical_error: float, distance: int) -> float:
        """The probability that one patch fails in one code cycle."""
        return self.logical_error(physical_error, distance) / (distance if self.per == "step" else 1)

    def distance_for(self, physical_error: float, cycle_budget: float) -> int | None:
        """The least distance at which `cycle_error` is within the budget, or None if none of `DISTANCES` is."""
        return next((d for d in DISTANCES if self.cycle_error(physical_error, d) <= cycle_budget * ROUNDING), None)


ERROR_MODELS = {
    "fowler-gidney": ErrorModel(prefactor=0.1),
    "beverland": ErrorModel(prefactor=0.03),
    "azure": ErrorModel(prefactor=0.03, per="step"),
}


def patch_qubits(distance: int) -> int:
    """The physical qubits of one patch, as the paper's Appendix A counts them."""
    return 2 * distance**2 - 1
