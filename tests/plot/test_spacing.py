"""Ticks, numbers at risk and labels keep clear of each other, and axes name their units."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import betastacy as bs

QUICK = {"size": 20, "rng": 1}
LONG = "Pembrolizumab 200 mg every three weeks plus chemotherapy, cohort {}"
SHARES = np.linspace(0.02, 1, 60)


def arms(last, count=2, label="Arm {}", **options):
    groups = [label.format(k % count) for k in range(60)]
    return bs.fit_groups(last * SHARES, np.arange(60) % 7 > 0, groups, **options)


def axes(width=4.4, height=2.9):
    """As in a report."""
    figure = Figure((width, height))
    FigureCanvasAgg(figure)
    return figure.add_axes((0, 0, 1, 1))


def ticks(ax):
    low, high = ax.get_xlim()
    return [tick for tick in ax.get_xticks() if low <= tick <= high]


def at_risk(ax):
    return [text for one in ax.artists if hasattr(one, "widest") for text in one.get_children()]


def assert_clear(ax):
    texts = [ax.xaxis.label, ax.yaxis.label, *at_risk(ax)]
    ax.figure.get_tightbbox()
    for axis in ax.xaxis, ax.yaxis:
        low, high = axis.get_view_interval()
        texts += [one.label1 for one in axis.get_major_ticks() if low <= one.get_loc() <= high]
        assert not axis.get_offset_text().get_text()
    boxes = [text.get_window_extent().expanded(1.05, 1) for text in texts if text.get_text()]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * len(boxes)
    assert max(box.x1 for box in boxes) < ax.bbox.x1 + 0.45 * ax.figure.dpi
    assert len(ticks(ax)) > 1


@pytest.mark.parametrize("width", [2.5, 4.4])
@pytest.mark.parametrize(
    ("last", "count", "label", "each"),
    [(3300, 2, "Arm {}", 1), (3300, 5, "Arm {}", 70_000), (1e5, 2, "{}", 30_000), (9, 5, LONG, 1)],
)
def test_curves(last, count, label, each, width):
    model = arms(last, count, label, counts=[each] * 60)
    assert_clear(bs.plot.survival(model, ax=axes(width), **QUICK))


@pytest.mark.parametrize("draw", [bs.plot.incidence, bs.plot.hazard, bs.plot.mean_count])
def test_other_curves(draw):
    model = arms(1e5, label=LONG, time_unit="hours")
    if draw is bs.plot.mean_count:
        model = bs.fit_recurrent(
            1e5 * SHARES, np.arange(60) < 30, id=np.arange(60) % 30, time_unit="hours"
        )
    assert_clear(ax := draw(model, ax=axes(3), **QUICK))
    assert ax.get_xlabel() == "Time (hours)"


@pytest.mark.parametrize(("count", "label"), [(2, "Arm {}"), (5, LONG)])
@pytest.mark.parametrize("summary", [bs.rmst(9e4), bs.average_hazard(9e4)], ids=str)
def test_histograms(count, label, summary):
    draws = arms(1e5, count, label, counts=[50] * 60, time_unit="hours").sample(summary, 200, rng=1)
    assert_clear(bs.plot.posterior(draws, ax=axes(3.8, 2.2)))


@pytest.mark.parametrize(("last", "step"), [(5, 1), (20, 3), (40, 6), (109, 12), (200, 24)])
def test_months_go_in_parts_of_a_year(last, step):
    ax = bs.plot.survival(arms(last, time_unit="months"), ax=axes(), **QUICK)
    assert ticks(ax) == list(range(0, last + 1, step))


def test_the_users_own_ticks_stay():
    model, before = arms(109, time_unit="months"), axes()
    before.set_xticks([0, 50, 100])
    after = bs.plot.survival(model, ax=axes(), **QUICK)
    after.locator_params("x", nbins=3)
    assert ticks(bs.plot.survival(model, ax=before, **QUICK)) == ticks(after) == [0, 50, 100]


@pytest.mark.parametrize(
    ("design", "weighted"),
    [
        ({}, False),
        ({"cluster": np.arange(60)}, False),
        ({"weights": 1 + SHARES}, True),
        ({"adjust": {"x": np.arange(60) % 3}}, True),
        ({"strata": np.arange(60) % 3}, True),
    ],
)
@pytest.mark.parametrize("label", ["Arm {}", LONG])
def test_numbers_at_risk_say_that_they_are_not_weighted(design, weighted, label):
    ax = bs.plot.survival(arms(9, label=label, **design), ax=axes(), **QUICK)
    words = [text.get_text() for text in at_risk(ax)]
    assert ("(not weighted)" in words, words.count("30")) == (weighted, 2)
    assert_clear(ax)


def test_axes_are_in_words_with_their_units():
    model = arms(9, time_unit="years")
    wanted = {"r": bs.rmst([2, 5]), "h": bs.average_hazard(5), "s": bs.survival(1)}
    joint = model.sample(wanted, 50, rng=1)
    gain, ratio = joint.difference("Arm 1", "Arm 0"), joint.ratio("Arm 1", "Arm 0")

    def label(draws, name, column=None):
        return bs.plot.posterior(draws, name, column=column, ax=axes(7)).get_xlabel()

    assert label(joint, "r", -1) == "Restricted mean survival to 5 years (years)"
    assert label(joint, "s") == "Survival at 1 year"
    assert label(gain, "h") == "Average hazard to 5 years (per year)\nArm 1 - Arm 0"
    assert label(ratio, "h") == "Average hazard to 5 years\nArm 1 / Arm 0"
    assert bs.plot.hazard(model, ax=axes(), **QUICK).get_ylabel() == "Hazard (per year)"
    ylabel = bs.plot.survival(model, given=2, ax=axes(), **QUICK).get_ylabel()
    assert ylabel.endswith("given survival to 2 years")
    result = bs.backtest(9 * SHARES, summary=bs.rmst(5), cuts=3, time_unit="years", **QUICK)
    assert bs.plot.backtest(result, ax=axes()).get_xlabel() == "Data cut at (years)"
    outlook = bs.forecast(9 * SHARES, SHARES < 1, enrolled=[0] * 60, now=9, time_unit="years")
    assert bs.plot.forecast(outlook, ax=axes()).get_xlabel().endswith("accrual (years)")


@pytest.mark.parametrize("width", [1.5, 2.2, 4.4])
def test_ratios_keep_their_1(width):
    pbc = bs.load_pbc()
    cox = bs.fit_cox("years", "died", {"arm": "arm", "late": pbc["id"] > 200}, data=pbc)
    ax = bs.plot.forest(cox.coefficients(500, rng=1), ax=axes(width))
    ax.set(xlim=(0.35, 1.45), xlabel="")
    assert_clear(ax)
    assert 1 in ticks(ax)
