"""Summaries given survival to a time, as an age scale with delayed entry needs."""

import numpy as np
import pytest
from reference.montecarlo import assert_mean, assert_same_law, assert_shares

import betastacy as bs

PBC = bs.load_pbc()
AGE = np.random.default_rng(0).uniform(65, 85, 312)
COHORT = bs.fit(AGE + PBC["years"], PBC["died"], entry=AGE)
# No one is at risk before 62, nor from 79 to 81.
FEW = bs.fit(
    [71, 68, 77, 79, 78, 88, 90], [1, 0, 1, 1, 0, 1, 0], entry=[62, 65, 65, 70, 74, 81, 83]
)
METHODS = {
    "exact": {},
    "bootstrap": {"method": "bootstrap"},
    "grid": {"method": "grid", "grid_size": 500},
}


def risks(prior=None):
    return bs.fit_competing(AGE + PBC["years"], PBC["status"], entry=AGE, prior=prior)


class TestBootstrap:
    @pytest.mark.parametrize("model", [COHORT, FEW], ids=["cohort", "few"])
    def test_a_large_m_gives_the_posterior_though_survival_underflows(self, model, rng, effort):
        wanted = {"s": bs.survival(80, given=70), "left": bs.residual_life(75)}
        drawn = model.sample(wanted, 10_000 * effort, method="bootstrap", m=10**8, rng=rng)
        exact = model.sample(wanted, 10_000 * effort, rng=rng)
        for name in wanted:
            assert_same_law(drawn[name], exact[name], name)

    @pytest.mark.parametrize(
        ("model", "given"), [(COHORT, 70), (FEW, 70), (bs.BetaStacy(bs.Exponential(rate=0.3)), 60)]
    )
    def test_the_automatic_m_has_enough_points_past_the_origin(self, model, given, rng):
        wanted = {"s": bs.survival(given + 5, given=given)}
        draws = model.sample(wanted, 5000, method="bootstrap", rng=rng)["s"]
        assert_mean(draws, model.sf(given + 5) / model.sf(given))

    def test_only_draws_with_no_point_past_the_origin_are_refused(self, rng):
        prior, refused = bs.BetaStacy(bs.Exponential(median=1), 1e-4), 0
        for _ in range(400):
            try:
                prior.sample(bs.survival(3, given=2), 1, method="bootstrap", m=3, rng=rng)
            except ValueError as error:
                refused += "no one reaches" in str(error)
        assert_shares(refused, 400, 0.75**3)


class TestIncidence:
    @pytest.mark.parametrize("method", METHODS)
    def test_every_draw_adds_up_with_the_same_causes_from_every_origin(self, method, rng):
        times, wanted = [60, 72, 80, 90], {}
        for given in None, 70, 80:
            wanted[f"0 {given}"] = bs.survival(times, given=given)
            wanted |= {f"{k} {given}": bs.incidence(times, k, given=given) for k in (1, 2)}
        draws = risks(30).sample(wanted, 300, rng=rng, **METHODS[method])
        for given in None, 70, 80:
            assert sum(draws[f"{k} {given}"] for k in (0, 1, 2)) == pytest.approx(1, abs=1e-12)
        assert not draws["2 80"][:, :3].any()
        for given in None, 70:
            early, alive = draws[f"1 {given}"], draws[f"0 {given}"][:, 2]
            later = alive * draws["1 80"][:, 3]
            assert early[:, 3] == pytest.approx(early[:, 2] + later, abs=1e-12)

    @pytest.mark.parametrize("method", METHODS)
    def test_a_vanishing_precision_gives_aalen_johansen_from_the_origin(self, method, rng):
        left, alive, expected = AGE + PBC["years"], 1.0, np.zeros(3)
        for t in np.unique(left[(left > 70) & (left <= 85)]):
            exits = np.bincount(PBC["status"][left == t].astype(int), minlength=3)
            hazards = exits / np.sum((t > AGE) & (t <= left))
            expected, alive = expected + alive * hazards, alive * (1 - hazards[1:].sum())
        wanted = {str(k): bs.incidence(85, k, given=70) for k in (1, 2)}
        draws = risks(1e-9).sample(wanted, 5000, rng=rng, **METHODS[method])
        for k in 1, 2:
            assert_mean(draws[str(k)], expected[k])

    def test_the_mean_under_a_strong_prior(self, rng):
        """What follows the origin is independent of S there, so the means divide."""
        model = risks(300)
        expected = np.diff(model.incidence([50, 80], 1))[0] / model.sf(50)
        assert_mean(
            model.sample({"x": bs.incidence(80, 1, given=50)}, 2000, rng=rng)["x"], expected
        )

    def test_a_bad_origin(self):
        with pytest.raises(ValueError, match="given must be finite and not negative"):
            bs.incidence(5, 1, given=-1)


def test_a_time_at_which_the_hazard_overflows_is_refused():
    prior = bs.BetaStacy(bs.Gompertz(shape=0.1, rate=0.001))
    with pytest.raises(ValueError, match="no one reaches"):
        prior.sample(bs.survival(8010, given=8000))
