"""Intervals with few clusters or a few heavy weights, and studies that oversample the cases."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference.montecarlo import ALARM, assert_mean
from scipy import stats
from scipy.special import logit
from studies_with_designs import EXAMPLE

import betastacy as bs
from betastacy._sampling._few_clusters import widen, widening

pytestmark = pytest.mark.filterwarnings("ignore:.*Few clusters")


def test_the_factor():
    def by_hand(clusters, freedom):
        return stats.t.ppf(0.975, freedom) / 1.96 * np.sqrt((clusters + 1) / (clusters - 1))

    assert widening(3, 3) == pytest.approx(by_hand(3, 4), abs=0.005)
    assert widening(6, None) == pytest.approx(by_hand(6, 5), abs=0.005)
    assert widening(3, 6) == pytest.approx(by_hand(3, 45 / 11), abs=0.005)
    assert widening(1.1, 1) == widening(2, 2)
    assert widening(20, None) > widening(25, None) > widening(30, None) == widening(1e6, 2) == 1


def stretched(draws, functional, factor=3):
    draws = np.array(draws, float)
    widen(draws, factor, functional)
    return draws


@pytest.mark.parametrize(
    ("functional", "bound"),
    [
        (bs.survival(2), 1),
        (bs.incidence(2, 1), 1),
        (bs.rmst(5), 5),
        (bs.rmst(5, start=2), 3),
        (bs.rmst(5, given=1), 4),
        (bs.time_lost(5, given=2), 3),
        (bs.rmst(5, given=1, start=2, discount=0.1), (1.1**-2 - 1.1**-5) / np.log(1.1)),
    ],
)
def test_a_bounded_value_is_stretched_in_log_odds(functional, bound):
    shares = np.array([0.2, 0.4, 0.9])
    wide = stretched(bound * np.r_[0, shares], functional) / bound
    assert wide[0] == 0
    assert_allclose(logit(wide[1:]), 3 * logit(shares))


def test_other_scales():
    values = np.array([1, 2, 8, np.inf])
    for one in bs.mean(), bs.median(), bs.variance(), bs.residual_life(1):
        assert_allclose(stretched(values, one), [0.25, 2, 128, np.inf])
    assert_allclose(stretched(values + 5, bs.median(given=5)), [5.25, 7, 133, np.inf])
    assert_allclose(stretched([0, 1, 3], bs.average_hazard(1)), [0, 0.25, 6.75])
    for one in None, bs.expectation(np.sin):
        assert_allclose(stretched(values, one), [-1, 2, 20, np.inf])


@pytest.mark.parametrize("functional", [None, bs.survival(1), bs.median(), bs.average_hazard(1)])
def test_awkward_columns(functional):
    for column in [0.3], [0.1] * 7, [0, 0], [1, 1], [np.inf] * 2:
        assert_array_equal(stretched(column, functional), column)
    wide = stretched([5e-324, 1e-200, 0.5, 1 - 1e-16, 1], functional, 12)
    assert np.isfinite(wide).all()
    assert (np.diff(wide) >= 0).all()


def test_curves_stay_monotone_and_summaries_consistent(rng):
    study = EXAMPLE["clinics"](rng, 3)
    times = rng.permutation(np.linspace(0, 12, 30))
    wanted = {
        "alive": bs.survival(np.r_[times, times], given=np.repeat([0, 3], 30)),
        "lived": bs.rmst(times),
        "lost": bs.time_lost(10),
        "rest": bs.rmst(10),
        "by": bs.quantile([0.3, 0.31, 0.5]),
    }
    draws, order = bs.fit_groups(**study).sample(wanted, 500, rng=rng)[0], np.argsort(times)
    assert (np.diff(draws["alive"].reshape(500, 2, 30)[..., order]) <= 0).all()
    assert (draws["alive"][:, 30:][:, times <= 3] == 1).all()
    assert (np.diff(draws["lived"][:, order]) >= 0).all()
    assert (draws["lived"] <= times * (1 + 1e-12)).all()
    assert (np.diff(draws["by"]) >= 0).all()
    assert_allclose(draws["lost"] + draws["rest"], 10)


@pytest.mark.parametrize("crossed", [False, True])
def test_each_group_has_its_factor_but_wins_take_the_largest(crossed, rng, monkeypatch):
    row = np.arange(240)
    group, cluster = row < 60, row // 20 if not crossed else np.where(row < 60, row % 3, row % 9)
    arms = bs.fit_groups(rng.exponential(size=240), group=group * 1, cluster=cluster)
    factors = [widening(g, None if crossed else 12 - g) for g in (9, 3)]
    wanted = {"own": bs.survival(1), "wins": bs.wins(1)}
    wide = arms.sample(wanted, 200, rng=1)
    assert (
        f"In 0: Few clusters: 9. Intervals are widened {factors[0]} times." in wide.summary().notes
    )
    monkeypatch.setattr(bs.Adjusted, "_widening", lambda *_: 1)
    plain = arms.sample(wanted, 200, rng=1)
    for label in 0, 1:
        for name, factor in ("own", factors[label]), ("wins", factors[1]):
            spreads = [logit(one[label][name]).std() for one in (wide, plain)]
            assert spreads[0] == pytest.approx(factor * spreads[1])


def test_atoms_warn_that_they_are_not_widened():
    time = np.arange(1, 61)
    bs.fit(time, cluster=time % 30).sample_atoms(1)
    with pytest.warns(bs.BetaStacyWarning, match="cannot be widened 1.28 times"):
        bs.fit(time, cluster=time % 10).sample_atoms(1)


@pytest.mark.parametrize("case", ["Clinics of 30, 3 an arm", "6 clinics, each with both arms"])
def test_six_clusters_cover(case, rng, effort):
    """Unwidened, they cover 76% and 84%."""
    covered = [EXAMPLE["step"](case, 256, rng)[0] for _ in range(500 * effort)]
    assert sum(covered) >= stats.binom.ppf(ALARM, len(covered), 0.935)


def test_a_few_heavy_weights_widen_and_say_so(rng, monkeypatch):
    time, row = rng.exponential(size=400), np.arange(400)

    def summary(weights):
        return bs.fit(time, weights=weights).sample(bs.survival(1), 500, rng=1).summary()

    assert summary(1 + row % 5).notes == ()
    wide = summary(np.where(row < 6, 100, 1))
    assert f"are widened {widening(16, None):.2f} times, but may be too narrow" in wide.notes[0]
    monkeypatch.setattr(bs.Adjusted, "_widening", lambda *_: 1)
    assert wide.rows[0].sd > 1.1 * summary(np.where(row < 6, 100, 1)).rows[0].sd


class TestCaseCohort:
    def summary(self, cases, controls, weight, horizon=1):
        time = np.r_[np.linspace(0.01, 1, cases), np.ones(controls)]
        case = np.arange(time.size) < cases
        model = bs.fit(time, case, weights=np.where(case, 1, weight))
        return model.sample(bs.survival(horizon), 4000, rng=1).summary()

    @pytest.mark.parametrize("cases", [50, 1000])
    def test_it_has_no_star_and_no_note(self, cases):
        assert self.summary(cases, 100, 100).notes == ()

    def test_few_cases_by_the_horizon_are_still_starred(self):
        assert "count by the horizon is 4," in self.summary(100, 100, 100, 0.045).notes[0]
        assert not self.summary(100, 100, 100, 0.065).notes

    def test_the_prior_adds_half_a_case_and_not_half_a_control(self):
        time, case = np.r_[np.linspace(0.01, 1, 50), np.ones(400)], np.arange(450) < 50
        model = bs.fit(time, case, weights=np.where(case, 1, 50))
        assert model.cdf(1) == pytest.approx(50.5 / 20_050, rel=0.01)
        risks = 1 - model.sample(bs.survival(1), 4000, rng=1)["survival(1)"]
        assert_mean(risks, 50.5 / 20_050, slack=0.01 * risks.mean())

    def test_heavy_subjects_who_may_have_escaped_by_chance_leave_the_star(self):
        row = np.arange(200)
        model = bs.fit(1 + row, row < 10, weights=np.where(row >= 194, 60, 1))
        assert model.sample(bs.survival(100), 10, rng=1).summary().rows[0].prior_tail
