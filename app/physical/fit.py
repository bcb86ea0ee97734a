"""An error model fitted to measured failure rates, and the failure rate that a model predicts."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from edpc.hardware.machine.error_models import ErrorModel
from edpc.physical.experiment import Experiment
from edpc.support.errors import InputError
from edpc.support.values import BadValue

LEAST_ERRORS = 10
MOST_SATURATED = 0.9  # of the failure rate of a guess. Nearer to it, a rate says little of the number of faults.
CONFIDENCE, _SIGMAS = 0.95, 1.96
FAR_DISTANCES = (15, 25)  # at which the extrapolation is stated


class SampledPoint(NamedTuple):
    """One distance and noise. `predicted` charges all patches, as a run does, and `predicted_active` those in use."""

    distance: int
    noise: float
    shots: int
    errors: int
    failure: float
    interval: tuple[float, float]
    predicted: dict[str, float]
    predicted_active: dict[str, float]


class Fit(NamedTuple):
    """`covariance` is that of the logarithms of the prefactor and the threshold, from the counts and their scatter."""

    model: ErrorModel
    points: tuple[SampledPoint, ...]
    covariance: np.ndarray

    @property
    def noise(self) -> float:
        return min(point.noise for point in self.points)

    @property
    def distances(self) -> list[int]:
        return sorted({point.distance for point in self.points})

    def extrapolation(self, distance: int) -> dict[str, float]:
        """By what factor the rate at a distance is below the least that was measured, and its uncertainty."""
        least = min(self.model.cycle_error(point.noise, point.distance) for point in self.points)
        slope = np.array([1, -(distance + 1) / 2])
        return {
            "distance": distance,
            "below_measured": least / self.model.cycle_error(self.noise, distance),
            "uncertainty": math.exp(_SIGMAS * math.sqrt(slope @ self.covariance @ slope)),
        }

    def as_dict(self) -> dict[str, Any]:
        far = [self.extrapolation(distance) for distance in FAR_DISTANCES if distance > self.distances[-1]]
        return vars(self.model) | {"distances": self.distances, "noise": self.noise, "extrapolation": far}

    def sentences(self) -> list[str]:
        first, *_, last = self.distances
        formula = f"{self.model.prefactor:.3g} (p / {self.model.threshold:.3g})^((d + 1) / 2)"
        return [
            f"Fitted to distances {first} to {last}: {formula} for each patch and cycle, charging all patches.",
            f"Beyond distance {last}, or at another noise, the fit is extrapolated.",
            *(
                f"At distance {far['distance']} it is {far['below_measured']:.2g} times below the least rate measured, "
                f"and uncertain by a factor of {far['uncertainty']:.2g} even if the formula holds."
                for far in self.as_dict()["extrapolation"]
            ),
        ]


def interval_of(errors: int, shots: int) -> tuple[float, float]:
    """Clopper and Pearson's, which covers the true rate with at least the stated confidence."""
    from scipy.special import betaincinv

    tail = (1 - CONFIDENCE) / 2
    low = float(betaincinv(errors, shots - errors + 1, tail)) if errors else 0.0
    return low, float(betaincinv(errors + 1, shots - errors, 1 - tail)) if errors < shots else 1.0


def failure_of(faults: float, observables: int) -> float:
    """The probability of a wrong result after so many faults on average. Faults may cancel, so a guess bounds it."""
    guess = 1 - 0.5**observables
    return -guess * math.expm1(-faults / guess)


def faults_of(failure: float, observables: int) -> float:
    """The inverse of `failure_of`."""
    guess = 1 - 0.5**observables
    return -guess * math.log1p(-failure / guess)


def telling(points: Sequence[SampledPoint], observables: int) -> list[SampledPoint]:
    """Those with enough errors to give a rate, and not so many that it is a guess's."""
    most = MOST_SATURATED * failure_of(math.inf, observables)
    return [point for point in points if point.errors >= LEAST_ERRORS and point.failure <= most]


def fitted(experiment: Experiment, points: Sequence[SampledPoint]) -> Fit:
    """Weighted least squares on the logarithm of the faults for each patch and cycle."""
    guess = failure_of(math.inf, experiment.observables)
    usable = telling(points, experiment.observables)
    if len({point.distance for point in usable}) < 2:
        raise InputError(_too_few(points, MOST_SATURATED * guess))
    distance, noise, shots, _, failure = np.array([point[:5] for point in usable]).T
    faults = np.array([faults_of(each, experiment.observables) for each in failure])
    deviation = np.sqrt(failure * (1 - failure) / shots) / (1 - failure / guess) / faults
    power, cycles = (distance + 1) / 2, experiment.patches * experiment.steps * distance
    logs = np.log(faults / cycles) - power * np.log(noise)
    line, covariance = np.polyfit(-power, logs, 1, w=1 / deviation, cov="unscaled")
    scatter = np.sum(((np.polyval(line, -power) - logs) / deviation) ** 2) / max(len(usable) - 2, 1)
    threshold, prefactor = np.exp(line).tolist()
    if threshold <= noise.max():
        complaint = f"the rates do not fall with the distance at a noise of {noise.max():g}"
        raise InputError(f"no error model can be fitted: {complaint}; give a lower --noise")
    try:
        model = ErrorModel(prefactor=prefactor, threshold=threshold, fitted_up_to=int(distance.max()))
    except BadValue as error:
        raise InputError(f"the fit is out of range ({error.message.partition(';')[0]}); give more --shots") from None
    return Fit(model, tuple(usable), covariance[::-1, ::-1] * max(scatter, 1))


def _too_few(points: Sequence[SampledPoint], most: float) -> str:
    counts = ", ".join(f"{point.errors:,} at distance {point.distance}" for point in points)
    advice = "give more --shots or a higher --noise"
    if len({point.distance for point in points}) < 2:
        advice = "give another --distance"
    elif any(point.failure > most for point in points):
        advice = "give a lower --noise, larger distances or fewer --steps"
    needs = f"two distances, each with at least {LEAST_ERRORS} errors and a failure rate below {most:.2g}"
    return f"too few errors to fit a model, or too many: it takes {needs}, and there are {counts}; {advice}"
