import pytest

from edpc.sim.sampling import Sample


@pytest.fixture
def no_further_runs(monkeypatch):
    """Only the runs that are asked for, even where outcomes decide, so that the figures are those of the trace."""
    monkeypatch.setattr(Sample, "_needs_more_runs", lambda _: False)
    monkeypatch.setattr("edpc.sim.sampling.CENSUS_WORK", 0)
    monkeypatch.setattr("edpc.sim.plan.sample_of", Sample)
