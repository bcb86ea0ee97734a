"""The report of a frontier, in the browser."""

import edpc
from tests.app.report.conftest import Report
from tests.paths import ROOT


def test_it_shows_the_frontier_and_plays_the_cheapest_point(browser, tmp_path):
    found = edpc.frontier(ROOT / "examples" / "toffoli.qasm", factory="15-to-1-d17", effort=0)
    found.write_report(tmp_path / "frontier.html")
    page, errors = browser.new_page(), []
    page.on("pageerror", errors.append)
    page.goto((tmp_path / "frontier.html").as_uri())
    report = Report(page)
    assert page.locator("#frontier tr").count() == 1 + len(found.points)
    assert "the estimator's formula" in report.text("#frontier")
    assert page.eval_on_selector("#frontier img", "image => image.naturalWidth") > 0
    assert f"{found.cheapest.qubits:,} qubits" in report.text("#summary")
    page.click("#forward")
    assert report.step == 1 and not errors
    page.close()
