"""Figures of hazard ratios and of Cox models, checked by reading back what was drawn."""

import pickle
from itertools import pairwise

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose

import betastacy as bs

matplotlib.use("Agg")
pytestmark = pytest.mark.unsanitized

QUICK = {"size": 200, "rng": 1}
LONG = "$\\frac{ a name that is much too long for one line of a figure$"


def study():
    rng = np.random.default_rng(5)
    arm, age, stage = rng.integers(0, 2, 300), rng.normal(60, 9, 300), rng.integers(0, 3, 300)
    life = rng.weibull(1 + arm, 300) * 5 * np.exp(-0.03 * (age - 60))
    end = np.where(stage == 0, 3, 9)
    event = life < end
    return {
        "time": np.minimum(life, end), "event": event, "arm": arm, "age": age,
        "stage": np.array(["I", "II", "III"])[stage], LONG: ~event & (np.arange(300) < 40),
    }  # fmt: skip


DATA = study()
COX = bs.fit_cox("time", "event", ["arm", "age", "stage", LONG], data=DATA)
DRAWS = COX.coefficients(**QUICK)
STAGES = bs.fit_groups("time", "event", "stage", data=DATA)
JOINT = STAGES.sample({"hr": bs.hazard_ratio(), "rmst": bs.rmst(2)}, **QUICK)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def words(texts):
    return [" ".join(text.get_text().split()) for text in texts]


def ticks_in_view(axis):
    axis.figure.canvas.draw()
    low, high = axis.get_view_interval()
    pairs = zip(axis.get_ticklocs(), words(axis.get_ticklabels()), strict=True)
    return {place: label for place, label in pairs if low <= place <= high}


def at_risk(ax):
    return words(text for table in ax.artists for text in table.get_children())


class TestForest:
    def test_it_shows_the_summary(self):
        ax, rows = bs.plot.forest(DRAWS, level=0.8), DRAWS.summary(level=0.8).rows
        ends = [segment[:, 0] for segment in ax.collections[0].get_segments()]
        assert_allclose(ends, [(row.lower, row.upper) for row in rows])
        assert_allclose(ax.lines[1].get_xdata(), [row.median for row in rows])
        assert (ax.get_xscale(), ax.lines[0].get_xdata()[0]) == ("log", 1)
        assert words(ax.get_yticklabels()) == [*list(DRAWS)[:-1], f"{LONG} *"]
        assert_allclose(
            [float(x.split()[0]) for x in words(ax.texts)], [r.median for r in rows], 0.05
        )
        assert ax.get_xlabel().startswith("Hazard ratio: median and 80% interval\n* Too few")
        assert ax.yaxis_inverted()
        pickle.loads(pickle.dumps(ax.figure)).canvas.draw()

    @pytest.mark.parametrize("covariate", ["arm", "age", LONG])
    def test_narrow_and_wide_axes_have_plain_ticks(self, covariate):
        draws = bs.fit_cox("time", "event", [covariate], data=DATA).coefficients(**QUICK)
        ticks = ticks_in_view(bs.plot.forest(draws).xaxis)
        assert 2 <= len(ticks) <= 10
        assert_allclose([*map(float, ticks.values())], [*ticks])

    def test_groups_show_their_ratios(self):
        for ax in (
            bs.plot.forest(JOINT, reference="II"),
            bs.plot.forest(JOINT.summary(reference="II")),
        ):
            assert words(ax.get_yticklabels()) == ["hr, I / II", "hr, III / II"]
            assert_allclose(ax.lines[1].get_xdata()[0], np.median(JOINT.ratio("I", "II")["hr"]))

    def test_many_rows_fit_and_do_not_overlap(self):
        columns = np.random.default_rng(1).normal(size=(300, 40))
        ax = bs.plot.forest(bs.fit_cox(DATA["time"], None, columns).coefficients(20, rng=1))
        ax.figure.canvas.draw()
        boxes = [text.get_window_extent() for text in ax.texts]
        assert all(a.y0 > b.y1 for a, b in pairwise(boxes))
        assert max(box.x1 for box in boxes) <= ax.figure.bbox.x1

    def test_refusals(self):
        with pytest.raises(ValueError, match="has no ratio"):
            bs.plot.forest(STAGES.sample(bs.rmst(2), **QUICK))
        with pytest.raises(TypeError, match="'level' cannot be used with a summary"):
            bs.plot.forest(DRAWS.summary(), level=0.9)
        assert plt.get_fignums() == []


class TestProportionalHazards:
    def test_one_column(self):
        ax, check = bs.plot.proportional_hazards(COX, "arm", level=0.9), COX.check()
        upper, periods, lower = ax.patches[0].get_data()
        assert_allclose(periods, check.periods)
        margin = np.outer([-1.644854, 1.644854], check.sd[0])
        assert_allclose(np.log([lower, upper]), check.log_ratio[0] + margin, atol=1e-5)
        steps = [segment[0, 1] for segment in ax.collections[0].get_segments()]
        assert steps[0] < 1 < steps[-1]
        assert_allclose(np.log(ax.lines[0].get_ydata()[0]), check.overall[0])
        assert ax.get_title("left") == "arm (p < 0.001)"

    def test_each_column_has_a_panel_with_its_terms_p_value(self):
        check = COX.check()
        panels = bs.plot.proportional_hazards(check).child_axes
        titles, p = [one.get_title("left") for one in panels], check.pvalue[2]
        assert titles[2:4] == [f"stage = II (p = {p:.3f})", f"stage = III (p = {p:.3f})"]
        assert [len(ticks_in_view(one.yaxis)) >= 2 for one in panels] == [True] * 5

    def test_refusals(self):
        with pytest.raises(ValueError, match=r"one of 'arm', 'age', 'stage = II'.*got 'stage'"):
            bs.plot.proportional_hazards(COX, "stage")
        with pytest.raises(TypeError, match="result of fit_cox"):
            bs.plot.proportional_hazards(STAGES)


def test_the_posterior_of_a_coefficient_is_of_its_ratio():
    ax = bs.plot.posterior(DRAWS, "age")
    density, edges, _ = ax.patches[0].get_data()
    mean = density * np.diff(edges) @ (edges[1:] + edges[:-1]) / 2
    assert mean == pytest.approx(np.exp(DRAWS["age"]).mean(), rel=0.02)
    assert ax.get_xlabel() == "age: hazard ratio"


def test_one_groups_hazard_is_refused_but_not_a_ratio():
    for draws in JOINT, JOINT["II"]:
        with pytest.raises(ValueError, match="'hr' has a meaning only as a ratio"):
            bs.plot.posterior(draws, "hr")
    with pytest.raises(ValueError, match="only as a ratio"):
        bs.plot.sensitivity(STAGES, bs.hazard_ratio(), difference=("I", "II"), **QUICK)
    assert bs.plot.posterior(JOINT.ratio("II", "I"), "hr").get_xlabel() == "Hazard ratio\nII / I"


@pytest.mark.parametrize("plot", [bs.plot.survival, bs.plot.incidence])
def test_curves_of_a_regression_do_not_pass_the_studys_data_off_as_theirs(plot):
    ax = plot(COX.compare("stage"), **QUICK)
    assert not {"Kaplan–Meier", "Censored"} & {*words(ax.get_legend().get_texts())}
    assert not any(x.get_marker() == "|" or x.get_drawstyle() != "default" for x in ax.lines)
    assert at_risk(ax)[:3] == ["At risk", "Whole study", "300"]
    assert at_risk(ax).count("300") == 1


def test_a_plain_group_beside_them_keeps_its_own():
    ax = bs.plot.survival({"crude": STAGES["II"], **COX.compare("arm")}, **QUICK)
    assert [x.get_drawstyle() for x in ax.lines].count("steps-post") == 1
    assert [x for x in at_risk(ax) if not x.isdigit()] == ["At risk", "crude", "Whole study"]


def test_a_patient_is_dashed_past_the_follow_up_of_their_stratum():
    cox = bs.fit_cox("time", "event", ["age"], strata="stage", data=DATA)
    ax = bs.plot.survival(cox.at({"age": 60, "stage": "I"}), horizon=8, **QUICK)
    (dashed,) = (line for line in ax.lines if line.get_linestyle() == "--")
    assert dashed.get_xdata()[0] == pytest.approx(3, abs=0.06)


@pytest.mark.parametrize("name", sorted({*bs.plot.__all__} - {"proportional_hazards"}))
def test_a_regression_itself_has_no_curve(name):
    more = {"rmst_difference": (0, 1), "sensitivity": (bs.rmst(2),)}.get(name, ())
    with pytest.raises(TypeError, match="has a curve for each patient"):
        getattr(bs.plot, name)(COX, *more)
    assert plt.get_fignums() == []
