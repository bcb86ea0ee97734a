"""What compiling, verifying and simulating give."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from edpc.api.profile import profile_table
from edpc.api.summary import Findings, summary_of
from edpc.hardware.schedule.operations import Op
from edpc.support.errors import InputError
from edpc.support.tables import Summary, Table

if TYPE_CHECKING:
    from edpc.circuits.circuit import Circuit
    from edpc.compiler.driver import Compilation
    from edpc.hardware.schedule.schedule import Schedule
    from edpc.sim.measures.results import Simulation
    from edpc.support.files import FilePath
    from edpc.verification.verdict import Verdict

MEASURES = ("t_count", "operations", "patches", "depth", "spacetime", "active_volume")
PERCENTILES = (5, 50, 95, 99)
SPANS = 50


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(Findings, Summary):
    """A schedule and what was found out about it. It prints as a table, and is false if a verification did not succeed.

    Each key of `as_dict` is an attribute too: `result.depth`, `result.verified`, `result.steps`.

    Example:
        >>> result = edpc.run("examples/toffoli.qasm")
        >>> result.depth == result.as_dict()["depth"] == result.schedule.depth
        True
    """

    @classmethod
    def of_compilation(cls, found: Compilation, circuit: Circuit, **others: Any) -> Result:
        known: dict[str, Any] = {"lower_bound": found.lower_bound, "synthesis_error": found.synthesis_error}
        return cls(schedule=found.schedule, circuit=circuit, **known, **others)

    def as_dict(self) -> dict[str, Any]:
        """What `--json` prints. A key that does not apply is left out."""
        return self.figures | ({"over_time": self.over_time} if self.over_time else {})

    @cached_property
    def over_time(self) -> dict[str, list[float]] | None:
        """Demand and supply during the first run, if there are factories. It takes a pass over the trace."""
        if not self.simulation or not self.simulation.factories:
            return None
        found = self.simulation.trace.over_time(SPANS)
        columns = found._replace(buffered=found.buffered.sum(axis=0))._asdict()
        return {name: column.round(4).tolist() for name, column in columns.items()}

    @cached_property
    def figures(self) -> dict[str, Any]:
        """The other keys."""
        data: dict[str, Any] = {"qubits": len(self.schedule.inputs)}
        if self.circuit is not None:
            data |= {"qubits": self.circuit.source_qubits, "gates": self.circuit.gate_count}
            data |= {"scratch_qubits": self.circuit.scratch} if self.circuit.scratch else {}
        # The measures of an illegal schedule mean nothing: its lifetimes need not even pair up.
        if not (self.verdict and self.verdict.fault and self.verdict.fault.rule != "meaning"):
            data |= measures(self.schedule)
        if self.lower_bound is not None:
            data["lower_bound"] = self.lower_bound
        if self.circuit is not None:
            data["synthesis_error"] = self.synthesis_error
        if self.verdict:
            data |= _verdict_keys(self.verdict)
        if self.simulation:
            data |= _simulation_keys(self.simulation)
        return data | {"seconds": {stage: round(seconds, 6) for stage, seconds in self.seconds.items()}}

    def table(self) -> Table:
        if not (self.simulation and self.simulation.profile):
            return summary_of(self)
        return replace(summary_of(self), tables=[profile_table(self.simulation)])

    def write_trace(self, path: FilePath) -> None:
        """Write each operation's real start and end in the first run, as CSV."""
        if not self.simulation:
            raise InputError("nothing was simulated, so there is no trace; use edpc.run or edpc.simulate")
        self.simulation.trace.write_csv(path)

    def __bool__(self) -> bool:
        return self.verdict is None or self.verdict.verified is True

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.figures]

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_") and name != "figures" and name in self.figures:
            return self.figures[name]
        raise AttributeError(f"this result has no {name!r}; as_dict() shows what it has")


def measures(schedule: Schedule) -> dict[str, int]:
    """The keys that describe a schedule."""
    ccz = schedule.count(Op.CCZ)
    return {name: int(getattr(schedule, name)) for name in MEASURES} | ({"ccz_count": ccz} if ccz else {})


def _verdict_keys(verdict: Verdict) -> dict[str, Any]:
    keys: dict[str, Any] = {"verified": verdict.verified, "reason": verdict.reason}
    if verdict.prover:
        keys["prover"] = verdict.prover
    if fault := verdict.fault:
        keys |= {"rule": fault.rule, "line": fault.line, "patch": fault.patch and list(fault.patch), "time": fault.time}
    return keys


def _mean_state_keys(simulation: Simulation) -> dict[str, float]:
    t, ccz = simulation.states_used
    return {"mean_t_count": t, "mean_t_error": simulation.t_error} | ({"mean_ccz_count": ccz} if ccz else {})


def _simulation_keys(simulation: Simulation) -> dict[str, Any]:
    durations, cost = simulation.durations, simulation.cost
    width = simulation.patch_use.shape[1]
    factories = [use._asdict() for use in simulation.factories]
    for factory in factories:
        factory["port"] = list(divmod(factory.pop("cell"), width))
    return {
        "engine": simulation.engine,
        "runs": len(durations.each),
        "steps": simulation.steps,
        "stall_steps": simulation.stall_steps,
        **({"iteration_steps": simulation.iteration_steps} if simulation.iteration_steps else {}),
        **({"shots": durations.shots} if durations.shots else {}),
        **({} if simulation.odds is None else _mean_state_keys(simulation)),
        "steps_error": durations.standard_error,
        "steps_percentiles": {str(share): durations.percentile(share) for share in PERCENTILES},
        "estimate_steps": simulation.estimate_steps,
        "critical_path": simulation.critical_path._asdict(),
        "total_spacetime": durations.spacetime,
        "spacetime_split": simulation.spacetime._asdict(),
        "factories": factories,
        "patch_use": simulation.patch_use.round(4).tolist(),
        "cost": cost._asdict() | {"failure": cost.failure},
        **({"profile": [row._asdict() for row in simulation.profile]} if simulation.profile else {}),
        **({"timed_apart": list(simulation.timed_apart)} if simulation.timed_apart else {}),
        "limit": simulation.limit,
        "warnings": list(simulation.warnings),
        **({"scaled": True} if simulation.is_scaled else {}),
        **({} if simulation.odds is None else {"odds": {str(bit): odds for bit, odds in simulation.odds.items()}}),
    }
