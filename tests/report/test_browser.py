"""The report in a real browser: on a phone, on paper, and as a screen reader gets it.

These need Playwright and Chromium, which .ci/run installs. There they must not be skipped.
"""

import os
import re
import shutil

import numpy as np
import pytest

import betastacy as bs

pytestmark = pytest.mark.unsanitized

LABELS = ["<script>document.title='ran'</script>", '"><img src=x.png> $x_1$ & 对照' + "W" * 60]
TITLE = "</title><b>Trial & error</b>"


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium")
    if not os.environ.get("BETASTACY_NEEDS_BROWSER"):
        pytest.importorskip("playwright")
        if program is None:
            pytest.skip("needs Chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture(scope="module")
def shown(browser, tmp_path_factory):
    """The page, and all that the browser asked for or complained of."""
    pbc, path = bs.load_pbc(), tmp_path_factory.mktemp("report") / "report.html"
    labels = np.where(pbc["arm"] == "placebo", *LABELS)
    arms = bs.fit_groups(pbc["years"], pbc["died"], labels)
    wanted = {"<i>rmst</i>": bs.rmst(10), "mean": bs.mean()}
    bs.report(arms, wanted, path, title=TITLE, margin=-0.5, size=500, rng=1)
    page, events = browser.new_page(offline=True), []
    page.on("request", lambda request: events.append(request.url))
    page.on("console", lambda message: events.append(message.text))
    page.goto(path.as_uri())
    return page, [event for event in events if event != path.as_uri()]


def test_it_loads_nothing_and_shows_every_figure(shown):
    page, events = shown
    assert events == []
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) == 3
    assert min(widths) > 200


def test_text_stays_text(shown):
    page, _ = shown
    assert page.title() == page.inner_text("h1") == TITLE
    assert page.locator("script, b, i, a").count() == 0
    for text in *LABELS, "<i>rmst</i>":
        assert text in page.inner_text("main")


@pytest.mark.parametrize("width", [320, 768, 1280])
def test_nothing_scrolls_sideways(shown, width):
    page, _ = shown
    page.set_viewport_size({"width": width, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == width


def test_a_phone_shows_the_intervals_without_scrolling(shown):
    page, _ = shown
    page.set_viewport_size({"width": 375, "height": 700})
    cells = page.get_by_role("table", name="Estimates").locator("td span").all()
    boxes = [one.bounding_box() for one in cells if one.inner_text()]
    assert len(boxes) > 15
    assert all(box["x"] + box["width"] <= 375 for box in boxes)


def test_a_screen_reader_gets_headings_headers_and_descriptions(shown):
    page, _ = shown
    assert page.get_attribute("html", "lang") == "en"
    headings = page.get_by_role("heading", level=2).all_inner_texts()
    assert (headings[0], headings[-1], len(headings)) == ("Results", "Methods", 6)
    named = re.compile(r"\w")
    assert page.get_by_role("img", name=named).count() == page.locator("img").count()
    assert page.get_by_role("table", name=named).count() == page.locator("table").count() > 0
    for table in page.get_by_role("table").all():
        assert table.get_by_role("columnheader").count() >= 3
        assert table.get_by_role("rowheader").count() == table.locator("tbody tr").count()


def test_nothing_is_cut_off_on_paper(shown):
    page, _ = shown
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 657, "height": 900})  # A4, less the margins
    try:
        assert page.evaluate("document.documentElement.scrollWidth") == 657
        assert 2 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 6
    finally:
        page.emulate_media(media="screen")


LONG = "Levamisole 50 mg three times daily plus fluorouracil 450 mg/m² weekly", "Observation " * 5
FIVE = "Placebo", "Dose 10 mg", "Dose 20 mg", "Dose 40 mg", "Active control"


@pytest.mark.parametrize("labels", [("new", "old"), FIVE, LONG], ids=["two", "five", "long"])
def test_the_first_page_has_the_answer_the_table_and_the_curves(browser, labels, tmp_path):
    pbc = bs.load_pbc()
    group = np.array(labels)[pbc["id"] % len(labels)]
    arms = bs.fit_groups("days", "died", group, data=pbc, time_unit="days")
    horizon = 6000 if labels is LONG else 1826  # which brings two cautions
    wanted = [bs.hazard_ratio(), bs.survival(1826), bs.rmst(horizon), bs.median()]
    bs.report(arms, wanted, tmp_path / "r.html", size=500, rng=1)
    page = browser.new_page(viewport={"width": 375, "height": 700})
    page.goto((tmp_path / "r.html").as_uri())
    overflowing = (
        "[...document.querySelectorAll('td, th')].some(x => x.scrollWidth > x.clientWidth)"
    )
    assert not page.evaluate(overflowing)
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 673, "height": 1009})  # A4, less the margins
    assert not page.evaluate(overflowing)
    curves = page.locator("figure").first.bounding_box()
    assert curves["y"] + curves["height"] <= 1009
