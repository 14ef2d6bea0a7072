"""The hazard, and curves that go on past the data, checked by reading back what was drawn."""

import itertools

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import betastacy as bs

GENERAL = bs.Gompertz(shape=0.1, rate=0.01)
SMOOTH = bs.Extrapolation(background=GENERAL)
PAST, PRIOR_ONLY = "Past the last observation", "No one at risk: prior only"


def drawn(plot, *arguments, **options):
    return plot(*arguments, ax=Figure().subplots(), **({"size": 400, "rng": 1} | options))


def trial(prior):
    """Hazards of 0.2 and 0.1, followed for three years."""
    life = np.random.default_rng(1).exponential(np.repeat([5, 10], 300))
    return bs.fit_groups(life.clip(0, 3), life < 3, np.repeat(["old", "new"], 300), prior=prior)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def lines(ax, style):
    chosen = (one for one in ax.lines if one.get_linestyle() == style)
    return [one.get_data() for one in chosen if one.get_lw() > 1.5 or style == "-."]


def steps(x, y):
    """The edges of the bins, and their heights."""
    ends = np.flatnonzero(np.diff(y))
    return np.r_[x[0], x[ends], x[-1]], np.r_[y[ends], y[-1]]


class TestHazard:
    def test_it_follows_a_known_hazard(self, rng):
        life = 5 * rng.weibull(2, 20_000)
        ((x, y),) = lines(drawn(bs.plot.hazard, bs.fit(life.clip(0, 6), life < 6)), "-")
        edges, heights = steps(x, y)
        assert len(heights) == 20
        assert_allclose(heights, (edges[1:] + edges[:-1]) / 25, rtol=0.2)

    def test_the_band_is_the_interval_of_the_average_hazard(self):
        model = bs.fit(np.arange(1, 21))
        ax = drawn(bs.plot.hazard, model, level=0.8, size=20_000)
        heights = ax.collections[0].get_paths()[0].vertices[:, 1]
        (draws,) = model.sample(bs.average_hazard(20), 20_000, rng=2).values()
        assert_allclose([heights.min(), heights.max()], np.quantile(draws, [0.1, 0.9]), rtol=0.02)

    @pytest.mark.parametrize("n", [30, 100, 1000])
    def test_bins_hold_enough_events(self, n, rng):
        model = bs.fit(rng.exponential(size=n))
        ax = drawn(bs.plot.hazard, model)
        edges, _ = steps(*lines(ax, "-")[0])
        assert len(edges) > 2
        assert model.risk_table(edges).events[1:].min() >= 11
        assert legend(ax) == ["Posterior median", "95% pointwise band"]

    def test_few_events_are_starred_but_a_smooth_tail_is_not(self):
        ax = drawn(bs.plot.hazard, bs.fit([1, 2, 3, 4], [1, 0, 0, 0], prior=bs.Extrapolation()))
        (stars,) = (one.get_xdata() for one in ax.lines if one.get_marker() == "*")
        assert "Too few events so far" in legend(ax)
        assert stars.max() <= 3

    def test_past_the_data_it_is_the_priors(self):
        prior = bs.BetaStacy(bs.Exponential(rate=0.3))
        ax = drawn(bs.plot.hazard, prior.update([1, 2, 3], [1, 1, 0]), horizon=9)
        ((x, y),) = lines(ax, "--")
        assert (x[0], x[-1]) == (3, 9)
        assert_allclose(y[1:], 0.3, rtol=1e-3)
        assert {PAST, PRIOR_ONLY} < {*legend(ax)}

    @pytest.mark.parametrize("model", [bs.lo([1, 2, 5], [1, 1, 0]), bs.rubin([-1, 2, 5])])
    def test_with_no_prior_it_stops_with_the_data(self, model):
        ax = drawn(bs.plot.hazard, model, horizon=8)
        ((x, _),) = lines(ax, "-")
        assert (x[0], x[-1], lines(ax, "--"), ax.get_xlim()) == (0, 5, [], (0, 8))

    def test_it_stops_where_no_one_is_left(self):
        model = trial(bs.Extrapolation(background=stats.uniform(0, 20)))["old"]
        ((x, _),) = lines(drawn(bs.plot.hazard, model, horizon=30), ":")
        assert x[-1] == pytest.approx(20, abs=0.1)

    def test_after_a_cure_it_is_the_backgrounds(self):
        model = trial(bs.Extrapolation(background=GENERAL, cured_after=6))["old"]
        ax = drawn(bs.plot.hazard, model, horizon=20)
        ((x, y),), ((t, background),) = lines(ax, ":"), lines(ax, "-.")
        assert_allclose(background, 0.01 * np.exp(0.1 * t), rtol=0.01)
        assert_allclose(y[x > 7], np.interp(x[x > 7], t, background), rtol=0.08)

    def test_waning_hazards_meet(self):
        arms = trial(bs.Extrapolation(wanes_to="old", waning=(4, 6)))
        ax = drawn(bs.plot.hazard, arms, horizon=10, size=4000)
        new, old = (np.interp([3.5, 8], *line) for line in lines(ax, ":"))
        assert new[0] < 0.85 * old[0]
        assert new[1] == pytest.approx(old[1], rel=0.1)

    def test_it_starts_at_the_first_entry_and_has_the_unit(self):
        days = np.arange(10, 40).astype("m8[D]")
        ax = drawn(bs.plot.hazard, bs.fit(days, entry=np.full(30, 5, "m8[D]")))
        assert (ax.get_xlim(), ax.get_ylabel()) == ((5, 39), "Hazard (per day)")
        assert PRIOR_ONLY not in legend(ax)

    def test_refusals(self):
        with pytest.raises(ValueError, match="late has no hazard to plot"):
            bs.plot.hazard({"late": bs.fit([6, 7], entry=[5, 5])}, horizon=4)
        with pytest.raises(ValueError, match="model has no hazard to plot"):
            bs.plot.hazard(bs.rubin([-2, -1]))
        with pytest.raises(TypeError, match="compare"):
            bs.plot.hazard(bs.fit_cox("years", "died", ["arm"], data=bs.load_pbc()))


@pytest.mark.parametrize("plot", [bs.plot.survival, bs.plot.incidence, bs.plot.hazard])
class TestMarks:
    def test_an_extrapolation_is_not_called_the_prior(self, plot):
        ax = drawn(plot, trial(SMOOTH))
        assert [x[[0, -1]].tolist() for x, _ in lines(ax, ":")] == [[3, 12]] * 2
        assert {"Extrapolated", "Background", PAST} < {*legend(ax)}
        assert PRIOR_ONLY not in legend(ax)
        assert len(lines(ax, "-.")) == 1

    def test_groups_with_different_priors(self, plot):
        ax = drawn(plot, trial({"old": SMOOTH, "new": None}))
        assert {"Extrapolated", PRIOR_ONLY, "Background, old"} < {*legend(ax)}
        assert len(lines(ax, ":")) == len(lines(ax, "--")) == 1

    def test_within_the_data_nothing_is_marked(self, plot):
        assert not {"Extrapolated", PAST} & {*legend(drawn(plot, trial(SMOOTH), horizon=3))}


@pytest.mark.parametrize(("given", "entry"), [(None, 0), (2, 0), (None, 1), (2, 1)])
def test_the_background_starts_with_the_curve(given, entry):
    model = bs.fit(np.arange(2, 42) / 1.5, entry=np.full(40, entry), prior=SMOOTH)
    sf, start = bs.BetaStacy(GENERAL).sf, given or entry
    ((t, alive),) = lines(drawn(bs.plot.survival, model, given=given), "-.")
    ((_, dead),) = lines(drawn(bs.plot.incidence, model, given=given), "-.")
    assert t[0] == start
    assert_allclose([alive, 1 - dead], [sf(t) / sf(start)] * 2)


def test_the_default_horizon_shows_the_tail():
    model = bs.fit("years", "died", data=bs.load_pbc(), prior=bs.Extrapolation())
    assert model.sf(drawn(bs.plot.survival, model).get_xlim()[1]) == pytest.approx(0.05)
    complete = bs.fit(np.arange(1, 101), prior=bs.Extrapolation())
    assert drawn(bs.plot.survival, complete).get_xlim() == (0, 150)
    endless = trial(bs.Extrapolation(cured_after=4))
    assert drawn(bs.plot.survival, endless).get_xlim() == (0, 12)


def test_the_numbers_at_risk_do_not_overlap():
    (table,) = drawn(bs.plot.survival, trial(SMOOTH), horizon=50).artists
    boxes = [text.get_window_extent() for text in table.get_children()]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_the_rmst_difference_goes_on_under_waning():
    arms = trial(bs.Extrapolation(wanes_to="old", waning=(4, 6)))
    ax = drawn(bs.plot.rmst_difference, arms, "new", "old", size=4000)
    ((x, y),) = lines(ax, ":")
    (gain,) = arms.sample(bs.rmst(12), rng=2).difference("new", "old").values()
    assert (x[0], x[-1]) == (3, 12)
    assert y[-1] == pytest.approx(gain.mean(), abs=gain.std() / 10)
    assert "Past a group's last observation" in legend(ax)
    assert PRIOR_ONLY not in legend(ax)
