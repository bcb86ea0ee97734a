"""Means over all paths and whole loops, from the few runs that are timed.

Each figure is fitted as a linear function of the runs' features, and read off at the mean features of a census. That
is the regression estimator of survey sampling, or control variates. Without a census it is the plain mean.
"""

from collections.abc import Mapping
from functools import cached_property
from statistics import mean

import numpy as np
from numpy.typing import ArrayLike

from edpc.sim.outcomes.census import Census, moments
from edpc.sim.outcomes.paths import Numbers

_ROUNDING = 1e-11


class Sums:
    """What a fit needs of the runs so far. Only their durations are kept, so memory hardly grows with their number.

    Features and figures are taken from those of the first run, so that what never varies stays exact.
    """

    def __init__(self) -> None:
        self.features: list[Numbers] = []
        self.steps: list[float] = []
        self.written: list[float] = []
        self.first: dict[str, Numbers] = {}
        self.weighted: dict[str, Numbers] = {}

    def add(self, features: Numbers, steps: float, written: float, figures: Mapping[str, ArrayLike]) -> None:
        """A run's noise grows with the root of its `written` duration, so it gets the inverse of that as its weight."""
        self.features.append(features)
        self.steps.append(steps)
        self.written.append(written)
        row = np.append(1, features - self.features[0]) * ((self.written[0] + 1) / (written + 1))
        for name, figure in {**figures, "steps": steps, "written": written}.items():
            change = np.asarray(figure) - self.first.setdefault(name, np.asarray(figure, float))
            self.weighted[name] = self.weighted.get(name, 0) + np.multiply.outer(change, row)


class Estimate:
    """The fit of `sums`, read off for a census."""

    def __init__(self, sums: Sums, census: Census | None) -> None:
        self._sums, self._census = sums, census
        self._rows = self._from_first(np.array(sums.features))
        self._weights = (sums.written[0] + 1) / (np.array(sums.written, float) + 1)
        self._target = self._from_first(census.mean[None])[0] if census else np.ones(1)
        gram = self._rows.T * self._weights @ self._rows
        norms = np.sqrt(np.where(gram.diagonal(), gram.diagonal(), 1))
        self._inverse = np.linalg.pinv(gram / np.outer(norms, norms), _ROUNDING, True) / np.outer(norms, norms)
        self.spare_runs = len(sums.steps) - round(np.trace(self._inverse @ gram))
        seen = self._from_first(moments(census.features, census.shots)[0][None])[0] if census else self._target
        missed = (seen - gram @ self._inverse @ seen) / norms
        self.is_determined = self.spare_runs > 1 and abs(missed).max() <= 1e-5 * abs(seen / norms).max()

    def __getitem__(self, name: str) -> Numbers:
        """The mean of a figure that is never negative."""
        if not self._census:
            return self._sums.first[name] + self._sums.weighted[name][..., 0] / len(self._rows)
        return np.maximum(self._sums.first[name] + self._sums.weighted[name] @ self._inverse @ self._target, 0)

    @property
    def steps(self) -> float:
        return float(self["steps"]) if self._census else mean(self._sums.steps)

    @property
    def timing_error(self) -> float:
        """The part of the standard error of `steps` that further runs would shrink."""
        return float(np.sqrt(np.mean(self._residuals**2) * max(self._target @ self._inverse @ self._target, 0)))

    @property
    def census_error(self) -> float:
        """The other part."""
        if not self._census:
            return 0.0
        shots = self._census.shots
        return float(np.sqrt(moments(self._fitted("steps", self._census.expected), shots)[1] / shots.sum()))

    def spread(self) -> Numbers:
        """Durations of whole runs: the fit for each shot, and the noise of a timed run scaled to its length."""
        if not self._census:
            return np.array(self._sums.steps)
        rows = np.repeat(np.arange(len(self._census.shots)), self._census.shots)
        rows = np.resize(rows, max(len(rows), len(self._rows)))
        steps, written = (self._fitted(name, self._census.spread)[rows].clip(0) for name in ("steps", "written"))
        noise = np.resize(self._residuals - self._residuals.mean(), len(rows))
        return (steps + noise * np.sqrt((written + 1) / (self._sums.written[0] + 1))).clip(written)

    @cached_property
    def _residuals(self) -> Numbers:
        """Scaled to the weight of the first run, and for what the fit has absorbed."""
        residuals = self._sums.steps - self._fitted("steps", np.array(self._sums.features))
        residuals[abs(residuals) < 1e-9 * max(self._sums.steps)] = 0
        return residuals * np.sqrt(self._weights * len(residuals) / max(self.spare_runs, 1))

    def _fitted(self, name: str, features: Numbers) -> Numbers:
        return self._sums.first[name] + self._from_first(features) @ (self._inverse @ self._sums.weighted[name])

    def _from_first(self, features: Numbers) -> Numbers:
        return np.column_stack([np.ones(len(features)), features - self._sums.features[0]])
