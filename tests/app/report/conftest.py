"""Reports open in real headless Chromium. Any error in the console, and any request, fails the test."""

import os
import shutil
from itertools import count

import pytest

import edpc

BROWSERS = ("chromium", "chromium-browser", "google-chrome")


class Report:
    """A page, seen as a person sees it: by its pixels, its text and its tooltips."""

    def __init__(self, page):
        self.page = page

    def text(self, selector):
        return self.page.inner_text(selector)

    @property
    def step(self):
        return int(self.page.input_value("#step"))

    def scrub(self, step):
        self.page.fill("#scrubber", str(step))

    def point(self, row, column, canvas="#grid"):
        """Where the middle of a cell is, in pixels of the canvas."""
        view = self.page.eval_on_selector(canvas, "canvas => ({ ...canvas.dataset })")
        left, top, size = (float(view[name]) for name in ("left", "top", "size"))
        return {"x": left + size * (column + 0.5), "y": top + size * (row + 0.5)}

    def colours(self, points, canvas="#grid"):
        """The colour at each (row, column), which may have fractions."""
        script = """(canvas, points) => points.map(([row, column]) => {
          const { left, top, size } = canvas.dataset;
          const [x, y] = [Number(left) + size * (column + 0.5), Number(top) + size * (row + 0.5)];
          return [...canvas.getContext("2d").getImageData(x, y, 1, 1).data.slice(0, 3)];
        })"""
        return ["#" + bytes(rgb).hex() for rgb in self.page.eval_on_selector(canvas, script, [*map(list, points)])]

    def written(self):
        """Each text on the grid: (text, row, column, height in pixels), where a cell's middle has whole numbers."""
        script = """(canvas) => {
          const [drawn, pen] = [[], canvas.getContext("2d")];
          pen.fillText = (text, ...place) => {
            const { e: x, f: y } = pen.getTransform(), { left, top, size } = canvas.dataset;
            const height = Number(pen.font.match(/([0-9.]+)px/)[1]);
            drawn.push([String(text), (y - 0.36 * height - top) / size - 0.5, (x - left) / size - 0.5, height]);
            CanvasRenderingContext2D.prototype.fillText.call(pen, text, ...place);
          };
          document.querySelector("#scrubber").dispatchEvent(new Event("input"));
          delete pen.fillText;
          return drawn;
        }"""
        drawn = self.page.eval_on_selector("#grid", script)
        return [(text, round(row, 1), round(column, 1), height) for text, row, column, height in drawn]

    def theme(self, name):
        script = "name => getComputedStyle(document.documentElement).getPropertyValue(name)"
        return self.page.evaluate(script, f"--{name}")

    def hover(self, row, column, canvas="#grid"):
        self.page.hover(canvas, position=self.point(row, column, canvas))
        return self.text("#tooltip")


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, (os.environ.get("EDPC_CHROMIUM", ""), *BROWSERS))), None)
    if path is None:
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up("there is no Chromium: run scripts/check-web, or set EDPC_CHROMIUM to a browser's path")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        arguments = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]
        yield playwright.chromium.launch(executable_path=path, args=arguments)


@pytest.fixture(scope="module")
def tab(browser):
    """One page for all tests, which is far cheaper than one for each, and what has gone wrong in it."""
    page, problems = browser.new_page(offline=True), []
    page.set_default_timeout(60_000)
    page.on("pageerror", problems.append)
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on("request", lambda request: request.is_navigation_request() or problems.append(request.url))
    return page, problems


@pytest.fixture
def opened(tab, tmp_path):
    """Opens the report of a result, or a page that has been written."""
    (page, problems), names = tab, count()
    problems.clear()
    page.set_viewport_size({"width": 1366, "height": 700})
    page.emulate_media(color_scheme="light")

    def opened(source, ready="body[data-ready]", **options):
        if isinstance(source, edpc.Result):
            edpc.write_report(source, path := tmp_path / f"report{next(names)}.html", **options)
            source = path
        page.goto(source.as_uri())
        page.wait_for_selector(ready)
        return Report(page)

    yield opened
    assert problems == []
