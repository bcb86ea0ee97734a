"""Measured failure rates beside what the error models predict."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import fmean
from typing import Any

from edpc.hardware.machine.error_models import ERROR_MODELS, ErrorModel
from edpc.hardware.machine.machine import Machine
from edpc.hardware.machine.writer import format_machine
from edpc.physical.experiment import Experiment
from edpc.physical.fit import CONFIDENCE, Fit, SampledPoint, failure_of, faults_of, fitted, interval_of, telling
from edpc.studies.figures import COLOURS, figure
from edpc.support.errors import InputError
from edpc.support.files import FilePath, written_whole
from edpc.support.tables import Summary, Table


def models_of(machine: Machine) -> dict[str, ErrorModel]:
    """The published fits, and the machine's own if it is none of them."""
    return ERROR_MODELS | ({} if machine.errors in ERROR_MODELS.values() else {"machine": machine.errors})


def point_of(
    experiment: Experiment, distance: int, noise: float, shots: int, errors: int, models: Mapping[str, ErrorModel]
) -> SampledPoint:
    def predicted(volume: int) -> dict[str, float]:
        rates = {name: distance * model.cycle_error(noise, distance) for name, model in models.items()}
        return {name: failure_of(volume * rate, experiment.observables) for name, rate in rates.items()}

    charges = predicted(experiment.patches * experiment.steps), predicted(experiment.active_volume)
    return SampledPoint(distance, noise, shots, errors, errors / shots, interval_of(errors, shots), *charges)


@dataclass(frozen=True, repr=False)
class FailureRates(Summary):
    """The `points` that were sampled, for each distance and each noise in the order given."""

    experiment: Experiment
    points: tuple[SampledPoint, ...]
    machine: Machine

    @cached_property
    def fit(self) -> Fit:
        """An error model for the points. It raises `InputError` if they have too few errors."""
        return fitted(self.experiment, self.points)

    @property
    def nearest(self) -> str | None:
        """The model whose faults for all patches are nearest in their ratio, over the points that a fit would use."""
        observables = self.experiment.observables
        usable = telling(self.points, observables)
        models, volume = models_of(self.machine), self.experiment.patches * self.experiment.steps

        def miss(name: str) -> float:
            ratios = (
                faults_of(failure, observables) / (volume * distance * models[name].cycle_error(noise, distance))
                for distance, noise, _, _, failure, *_ in usable
            )
            return fmean(abs(math.log(ratio)) for ratio in ratios)

        return min(models, key=miss) if usable else None

    def as_dict(self) -> dict[str, Any]:
        try:
            fit = self.fit.as_dict()
        except InputError:
            fit = None
        findings = {"points": [point._asdict() for point in self.points], "nearest": self.nearest, "fit": fit}
        return self.experiment.as_dict() | findings | {"notes": self.experiment.notes()}

    def table(self) -> Table:
        experiment, names = self.experiment, list(self.points[0].predicted)
        rows = [
            (*point[:4], *(f"{rate:.3g}" for rate in (point.failure, *point.interval, *point.predicted.values())))
            for point in self.points
        ]
        header = ("distance", "noise", "shots", "errors", "failure", "from", "to", *names)
        size = f"all patches in all steps, {experiment.patches:,} × {experiment.steps:,}"
        notes = [
            f"A shot fails if any observable is decoded wrongly; it has {experiment.observables:,}. "
            f"The intervals have {CONFIDENCE:.0%} confidence.",
            f"The models are charged for {size}; the active volume is {experiment.active_volume:,}."
            + (f" The nearest is {self.nearest}." if self.nearest else ""),
        ]
        return Table(rows, header, [*notes, *experiment.notes()])

    def write_machine(self, path: FilePath) -> None:
        """Write the machine with the fitted error model, at the lowest noise that was fitted."""
        machine = replace(self.machine, error_model=self.fit.model, physical_error=self.fit.noise)
        comments = "".join(f"# {line}\n" for line in (*self.fit.sentences(), *self.experiment.notes()))
        with written_whole(path) as file:
            file.write((comments + format_machine(machine)).encode())

    def plot(self, path: FilePath) -> None:
        """Draw the rates against the distance, with a panel for each noise, as .png, .svg or .pdf."""
        experiment, noises = self.experiment, list(dict.fromkeys(point.noise for point in self.points))
        with figure(path, columns=len(noises)) as panels:
            for panel, noise in zip(panels, noises, strict=True):
                points = sorted(point for point in self.points if point.noise == noise)
                distances = [point.distance for point in points]
                for colour, name in zip(COLOURS, points[0].predicted, strict=False):
                    panel.plot(distances, [point.predicted[name] for point in points], "_-", color=colour, label=name)
                    panel.plot(distances, [point.predicted_active[name] for point in points], "_:", color=colour)
                panel.plot([], [], ":", color="grey", label="for the active volume only")
                # A point with no error has only the top of its interval.
                panel.vlines(distances, *zip(*(point.interval for point in points), strict=True), color="black")
                panel.plot(distances, [point.failure or math.nan for point in points], "ko", label="measured")
                title = f"{experiment.noise_model} noise {noise:g}, basis {experiment.basis}"
                title += ", each T as an S" * bool(experiment.t_count)
                panel.set(xlabel="distance", ylabel="failure rate", xticks=distances, title=title)
                panel.set_yscale("log" if noise else "linear")
                panel.legend(fontsize="small")
