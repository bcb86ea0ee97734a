"""The table of calls, time, states and volume by subroutine."""

from edpc.sim.measures.results import Simulation
from edpc.support.tables import Table

MOST_ROWS = 20


def profile_table(simulation: Simulation) -> Table:
    profile, steps = simulation.profile, simulation.steps or 1
    columns = {
        "subroutine": [row.name for row in profile],
        "calls": [row.calls for row in profile],
        "steps": [row.steps for row in profile],
        "% of the run": [round(100 * row.steps / steps, 1) for row in profile],
        "% by itself": [round(100 * row.own_steps / steps, 1) for row in profile],
        "T": [row.t_count for row in profile],
        **({"CCZ": [row.ccz_count for row in profile]} if simulation.states_used[1] else {}),
        "patch-steps": [row.spacetime for row in profile],
    }
    notes = ["Each row has all calls of a subroutine, with all that those call."]
    if len(profile) > MOST_ROWS:
        notes.append(f"These are the {MOST_ROWS} longest of {len(profile):,}; the JSON has them all.")
    if names := simulation.timed_apart:
        listed = ", ".join(names[:3]) + f" and {len(names) - 3:,} more" * (len(names) > 3)
        notes.append(f"Scaled up from a few calls of {listed}, each timed alone, which errs on the long side.")
    return Table([*zip(*columns.values(), strict=True)][:MOST_ROWS], [*columns], notes)
