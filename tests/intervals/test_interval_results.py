"""What a user sees of interval-censored data: Turnbull's estimate, stars, plots and refusals."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from interval_study import outcomes
from numpy.testing import assert_allclose, assert_array_equal
from reference import intervals
from reference.montecarlo import assert_mean
from scipy import optimize, stats

import betastacy as bs

INF = np.inf
CRACKS = pd.read_csv(Path(__file__).parents[2] / "examples/data/cracks.csv")


def cracks(**options):
    return bs.fit("lower", upper="upper", counts="parts", data=CRACKS, **options)


def stars(model, *wanted):
    return [row.prior_tail for row in model.sample(wanted, 2000, rng=1).summary().rows]


def test_at_an_inspection_the_cracks_have_their_plain_shares(rng):
    model, shares = cracks(prior=1e-9), [0.874251, 0.586826]
    assert (model.n, model.events, model.last_time) == (167, 94, 1932)
    table = model.risk_table([606, 1209])
    assert_allclose(table.kaplan_meier, shares, atol=1e-6)
    assert_array_equal([table.at_risk, table.events], [[162, 116], [21, 48]])
    assert_allclose(model.sf([606, 1209]), shares, atol=1e-6)
    draws = model.sample({"": bs.survival(606)}, rng=rng)[""]
    assert stats.kstest(draws, stats.beta(146, 21).cdf).pvalue > 1e-6


class TestTurnbull:
    def test_with_current_status_it_is_the_isotonic_regression(self, rng):
        seen = np.sort(rng.uniform(0, 12, 300))
        failed = rng.exponential(8, 300) < seen
        totals, places = np.r_[0, failed.cumsum()], np.arange(301)
        means = (totals[1:] - totals[:-1, None]) / (places[1:] - places[:-1, None]).clip(1)
        expected = [means[: k + 1, k:].min(axis=1).max() for k in range(300)]
        model = bs.fit(np.where(failed, 0, seen), upper=np.where(failed, seen, INF))
        assert_allclose(model.risk_table(seen).kaplan_meier, 1 - np.array(expected), atol=1e-5)

    def test_with_narrow_intervals_and_entries_it_is_kaplan_and_meiers(self, rng):
        entry = rng.uniform(0, 3, 80) * (np.arange(80) % 2)
        time, event = entry + rng.exponential(5, 80), rng.random(80) < 0.7
        lower = np.where(event & (np.arange(80) < 50), time - 1e-6, time)
        model = bs.fit(lower, upper=np.where(event, time, INF), entry=entry)
        expected = bs.fit(time, event, entry=entry).risk_table()
        found = model.risk_table(expected.time)
        assert_allclose(found[:5], expected[:5], atol=1e-6)

    def test_no_other_curve_is_likelier(self, rng):
        lower, upper = intervals.scheduled(rng.exponential(8, 30), rng)
        entry, counts = lower * (np.arange(30) % 3 == 0) / 2, 1 + np.arange(30) % 4
        times = np.unique(np.r_[lower, upper[upper < INF], entry, 0])
        table = bs.fit(lower, upper=upper, entry=entry, counts=counts).risk_table(times)

        def loss(alive):
            low, high, late = np.append(alive, 0)[times.searchsorted([lower, upper, entry])]
            return -counts @ np.log(((low - high) / late).clip(1e-300))

        start, bounds = np.full(times.size, 0.05), [(0, 9)] * times.size
        best = optimize.minimize(lambda x: loss(np.exp(-x.cumsum())), start, bounds=bounds)
        assert best.fun - 0.01 < loss(table.kaplan_meier) < best.fun + 1e-6


class TestStars:
    def test_a_time_between_common_inspections_has_one(self):
        model = cracks()
        assert stars(model, bs.survival([400, 606, 607, 1209])) == [True, False, False, False]
        assert stars(model, bs.quantile(0.08), bs.rmst(1800)) == [True, False]
        assert stars(model, bs.survival(1209, given=[400, 606])) == [True, False]
        notes = model.sample(bs.survival(400), 99, rng=1).summary().notes
        assert any("Far from every inspection: survival(400) (186 to 606)" in one for one in notes)

    def test_a_stray_subject_does_not_take_it_away(self):
        assert stars(cracks().update([400], upper=[1000]), bs.survival(400)) == [True]

    def test_an_area_has_one_if_a_single_gap_could_move_it(self, rng):
        lower, upper = intervals.common(intervals.Bump().rvs(400, rng), rng)
        assert stars(bs.fit(lower, upper=upper), bs.rmst(9), bs.rmst(12)) == [True, True]

    @pytest.mark.parametrize("design", [intervals.twice, intervals.current_status])
    def test_scattered_inspections_have_none(self, design, rng):
        lower, upper = design(rng.exponential(8, 400), rng)
        wanted = bs.survival([3, 4.5, 6]), bs.rmst(9), bs.median()
        assert not any(stars(bs.fit(lower, upper=upper), *wanted))

    def test_a_time_by_which_few_events_were_found_has_one(self, rng):
        lower, upper = intervals.current_status(rng.exponential(8, 400), rng)
        notes = bs.fit(lower, upper=upper).sample(bs.survival(0.3), 99, rng=1).summary().notes
        assert any("The known count by the horizon" in one for one in notes)

    def test_an_inspection_has_none_even_if_events_are_rare(self):
        model = bs.fit([0, 100, 200, 300], upper=[100, 200, 300, INF], counts=[20, 10, 30, 1e5])
        assert stars(model, bs.survival([100, 200, 250])) == [False, False, True]

    def test_events_found_at_the_horizon_count_for_an_area(self):
        notes = cracks().sample(bs.rmst(606), 99, rng=1).summary().notes
        assert not any("Too few" in one for one in notes)

    @pytest.mark.parametrize("wanted", [bs.wins(20), bs.hazard_ratio(), bs.hazard_ratio(until=10)])
    def test_a_comparison_has_one_if_it_rests_on_an_unseen_order(self, wanted):
        rows = {"upper": [10, 20, INF] * 2, "counts": [190, 37, 73, 190, 109, 1]}
        arms = bs.fit_groups([0, 10, 20] * 2, group=list("aaabbb"), **rows)
        summary = arms.sample(wanted, 500, rng=1).summary()
        assert summary.rows[-1].prior_tail
        assert not any("hazards cross" in one for one in summary.notes)

    def test_hazards_that_are_seen_to_cross_are_noted(self):
        rows = {"upper": [10, 20, INF] * 2, "counts": [120, 20, 160, 40, 130, 130]}
        arms = bs.fit_groups([0, 10, 20] * 2, group=list("aaabbb"), **rows)
        notes = arms.sample(bs.hazard_ratio(), 99, rng=1).summary().notes
        assert any("is higher than that of b until about 10," in one for one in notes)

    def test_but_not_with_frequent_visits(self, rng):
        lower, upper = intervals.scheduled(rng.exponential(8, 400), rng)
        arms = bs.fit_groups(lower, group=np.arange(400) % 2, upper=upper)
        assert not any(stars(arms, bs.wins(10), bs.hazard_ratio()))

    def test_a_contrast_inherits_it(self):
        pair = bs.Groups({"inspected": cracks(), "watched": bs.fit(np.arange(1, 90) * 20)})
        rows = pair.sample(bs.survival(400), 99, rng=1).summary().rows
        assert [row.prior_tail for row in rows] == [True, False, True]


@pytest.mark.parametrize("design", intervals.DESIGNS.values())
def test_intervals_cover_the_truth(design, rng, effort):
    covers, _ = outcomes(design, intervals.TRUTHS["rising"], 60, 60 * effort, rng)
    assert covers.mean() > 0.9


class TestPriors:
    def test_an_extrapolation_learns_from_the_intervals(self, rng):
        truth = stats.expon(scale=20)
        lower, upper = intervals.common(truth.rvs(3000, random_state=rng), rng)
        model = bs.fit(lower, upper=upper, prior=bs.Extrapolation())
        assert model.splice == 12
        draws = model.sample({"": bs.survival(15)}, 2000, rng=rng)[""]
        assert abs(draws.mean() - truth.sf(15)) < 4 * draws.std() < 0.2

    def test_the_tail_starts_at_an_inspection(self, rng):
        lower, upper = intervals.common(rng.exponential(3, 100), rng)
        assert bs.fit(lower, upper=upper, prior=bs.Extrapolation()).splice == 6
        assert bs.fit([0], upper=[5], counts=[1000], prior=bs.Extrapolation()).sf(5) < 0.001

    def test_a_cure_may_come_within_an_interval_but_not_before_one(self):
        assert cracks(prior=bs.Extrapolation(cured_after=1800)).sf(1e5) > 0.3
        with pytest.raises(ValueError, match="allows no later event"):
            cracks(prior=bs.Extrapolation(cured_after=1500))

    def test_earlier_subjects_count_as_rows_would(self, rng):
        prior, old = bs.BetaStacy(bs.Exponential(mean=1500)), [300, 800, 1000, 2500]
        model = cracks(prior=prior.update(old))
        assert_array_equal(model.sf(old), cracks(prior=prior).update(old).sf(old))
        assert "4 earlier subjects" in str(model.sample(bs.rmst(900), 9, rng=rng).summary())

    def test_one_that_the_data_contradict_is_noted(self):
        for mean, noted in (300, True), (2200, False):
            model = cracks(prior=bs.BetaStacy(bs.Weibull(shape=1.5, scale=mean), 100))
            notes = model.sample(bs.survival(606), 9, rng=1).summary().notes
            assert any("conflict" in one for one in notes) == noted

    @pytest.mark.parametrize("mean", [stats.uniform(0, 1500), stats.beta(1, 0.3, 0, 1500)])
    def test_one_with_an_end_does_not_hang(self, mean, rng):
        model = cracks(prior=bs.BetaStacy(mean, 3))
        draws = model.sample({"": bs.survival(1592)}, rng=rng)[""]
        assert_mean(draws, model.sf(1592))

    def test_a_mixture_is_refused(self):
        with pytest.raises(ValueError, match="With interval censoring, prior must be"):
            cracks(prior=bs.Mixture.robust(bs.BetaStacy(bs.Exponential(mean=2000), 9)))

    def test_it_is_no_prior_and_no_truth(self):
        with pytest.raises(TypeError, match="interval-censored posterior cannot be a prior"):
            bs.fit([1, 2], prior=cracks())
        trial = bs.Trial(
            {"a": 20}, accrual=1, looks=[bs.Look(time=9, success=0.9)], summary=bs.rmst(5), goal=3
        )
        with pytest.raises(TypeError, match="no interval censoring"):
            trial.simulate(cracks(), 9)


def test_a_group_with_no_intervals_is_a_plain_posterior():
    arms = bs.fit_groups([1, 2, 3, 1, 2, 3], group=list("aaabbb"), upper=[1, 2, INF, 2, 4, INF])
    assert [type(one) is bs.BetaStacy for one in arms.values()] == [True, False]
    with pytest.raises(ValueError, match="log-rank test needs the order"):
        arms.logrank()


@pytest.mark.parametrize(
    ("lower", "upper"),
    [([0], [5]), ([0] * 9, [5] * 9), ([4, 5], [5, INF]), ([0, 1, 1e-200], [1, INF, 1e50])],
)
def test_the_least_data_give_numbers(lower, upper):
    model = bs.fit(lower, upper=upper)
    summary = model.sample([bs.rmst(4), bs.median(), bs.mean()], 200, rng=1).summary()
    assert np.isfinite([(row.lower, row.upper) for row in summary.rows]).all()
    assert np.isfinite(model.risk_table()).all()


def test_the_plot_shows_turnbulls_estimate():
    from matplotlib.figure import Figure

    ax = bs.plot.survival(cracks(), size=200, rng=1, ax=Figure().subplots())
    keys = "\n".join(text.get_text() for text in ax.get_legend().get_texts()).splitlines()
    assert {"Turnbull", "Far from every inspection"} <= set(keys)
    (steps,) = (one for one in ax.lines if one.get_drawstyle() == "steps-post")
    assert_allclose(steps.get_ydata()[1:], 1 - CRACKS.parts.cumsum()[:-1] / 167, atol=1e-6)


def test_the_plotted_hazard_does_not_clump_at_the_visits(rng):
    from matplotlib.figure import Figure

    visits = np.array([6, 12, 18]) + rng.normal(0, 0.3, (1000, 3))
    lower, upper = intervals.bracketed(rng.exponential(10, 1000), visits)
    ax = bs.plot.hazard(bs.fit(lower, upper=upper), size=500, rng=rng, ax=Figure().subplots())
    times, heights = ax.lines[0].get_data()
    steps = times[1:][np.diff(heights) != 0]
    assert np.count_nonzero(steps < 5) >= 5  # where 40% of the events come, and none is found
