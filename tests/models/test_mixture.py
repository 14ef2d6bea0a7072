"""Mixtures of priors: their weights, their law under each sampler, and what they tell the user."""

import math
import tracemalloc

import numpy as np
import pytest
from reference import calibration, literal
from reference.cases import CASES, EXPONENTIAL, FIVE_ROWS, METHODS, Case, fading, simulated, weibull
from reference.montecarlo import (
    assert_cdf,
    assert_ks,
    assert_moments,
    assert_same_law,
    assert_uncorrelated,
)
from scipy import integrate, stats

import betastacy as bs

UNCENSORED = np.array([0.7, 1.9, 3.1, 4.4, 8.2])
RATES, PRECISIONS, FIRST = np.array([0.1, 0.3, 0.8]), np.array([30, 4, 12]), [0.2, 0.5, 0.3]


def exponential(rate, c=20):
    return bs.BetaStacy(bs.Exponential(rate=rate), c)


def three():
    return bs.Mixture(map(exponential, RATES, PRECISIONS), FIRST).update(UNCENSORED)


def joint_of_three():
    """Antoniak's formula for distinct values: cⁿ ∏f / (c)ₙ, times the prior weight."""
    urn = np.prod(PRECISIONS / (PRECISIONS + np.arange(5)[:, None]), axis=0)
    return FIRST * urn * RATES**5 * np.exp(-RATES * UNCENSORED.sum())


class TestWeights:
    def test_follow_antoniak(self):
        joint, posterior = joint_of_three(), three()
        assert posterior.weights == pytest.approx(joint / joint.sum(), rel=1e-12)
        assert posterior.log_marginal_likelihood() == pytest.approx(math.log(joint.sum()))
        assert posterior.prior.weights == pytest.approx(FIRST)
        assert [one.n for one in (*posterior.components, posterior.prior)] == [5, 5, 5, 0]

    def test_two_updates_equal_one(self):
        prior = bs.Mixture([exponential(0.1, fading), exponential(0.06, bs.Steps([3], [2, 4]))])
        time, event = simulated(40)
        once = bs.fit(time, event, entry=time / 3, prior=prior)
        twice = prior.update(time[:9], event[:9], entry=time[:9] / 3)
        twice = twice.update(time[9:], event[9:], entry=time[9:] / 3)
        assert twice.weights == pytest.approx(once.weights, rel=1e-9)
        assert prior.weights == pytest.approx([0.5, 0.5])

    def test_nesting_changes_nothing(self):
        a, b, c = map(exponential, RATES, PRECISIONS)
        nested = bs.Mixture([a, bs.Mixture([b, c], [5 / 8, 3 / 8])], [0.2, 0.8]).update(UNCENSORED)
        flat = three()
        assert nested.weights == pytest.approx([flat.weights[0], flat.weights[1:].sum()])
        assert nested.components[1].weights * nested.weights[1] == pytest.approx(flat.weights[1:])
        assert nested.sf(UNCENSORED) == pytest.approx(flat.sf(UNCENSORED))

    def test_by_the_means_alone(self):
        """Neither the precisions nor the ties matter, but the marginal likelihood is unchanged."""
        (time, event), priors = simulated(20, step=2), [*map(exponential, [0.05, 0.07], [1, 500])]
        posterior = bs.Mixture(priors, weigh_by="mean").update(time, event)
        odds = (5 / 7) ** event.sum() * math.exp(0.02 * time.sum())
        assert posterior.weights[0] / posterior.weights[1] == pytest.approx(odds)
        assert posterior.prior.update(time, event).weights == pytest.approx(posterior.weights)
        assert "weighed by its means" in repr(posterior)
        own = [one.log_marginal_likelihood() for one in posterior.components]
        assert posterior.log_marginal_likelihood() == pytest.approx(np.logaddexp(*own) - np.log(2))

    def test_by_discrete_means(self):
        priors = [
            bs.BetaStacy(bs.Discrete([1, 2, 3], p)) for p in ([0.2, 0.3, 0.5], [0.5, 0.4, 0.1])
        ]
        weights = bs.Mixture(priors, weigh_by="mean").update([1, 1, 2, 3], [1, 1, 0, 1]).weights
        assert weights[0] / weights[1] == pytest.approx((0.2 * 0.5) ** 2 / (0.5 * 0.1) ** 2)

    def test_a_probability_beats_a_density(self):
        blend = bs.Blend(bs.Discrete([2], [1]), EXPONENTIAL[0], discrete_share=1e-6)
        prior = bs.Mixture([bs.BetaStacy(blend), bs.BetaStacy(EXPONENTIAL[0])])
        assert list(prior.update([1, 2]).weights) == [1, 0]
        assert prior.update([1, 2], [1, 0]).weights == pytest.approx([0.5, 0.5], abs=1e-5)

    def test_components_that_are_ruled_out_are_never_drawn(self):
        short = bs.Mixture([bs.BetaStacy(bs.Discrete([1], [1]))])
        prior = bs.Mixture([short, exponential(0.2), exponential(0.3)], [0.5, 0.5, 0])
        posterior = prior.update([1, 3], [1, 0])
        assert list(posterior.weights) == [0, 1, 0]
        assert posterior.sf(9) == pytest.approx(posterior.components[1].sf(9))
        assert np.isfinite(posterior.sample(bs.mean(), 100, rng=1)["mean"]).all()
        with pytest.raises(ValueError, match="impossible under every component"):
            short.update([1, 3], [1, 0])


class TestLaw:
    @pytest.mark.parametrize("method", METHODS)
    def test_survival_is_a_mixture_of_betas_in_any_part_of_the_draws(self, method, rng, effort):
        options = {"method": method, "m": 100_000} if method == "bootstrap" else METHODS[method]
        left, weights = np.exp(-RATES * 4), joint_of_three() / joint_of_three().sum()
        betas = stats.beta(PRECISIONS * left + 2, PRECISIONS * (1 - left) + 3)
        draws = three().sample({"s": bs.survival(4)}, 15_000 * effort, rng=rng, **options)["s"]
        for part in draws, draws[:1500], draws[-1500:]:
            assert_ks(part, lambda s: betas.cdf(s[:, None]) @ weights)
        assert_uncorrelated(draws[1:], draws[:-1])

    def test_closed_form_moments(self, rng, effort):
        cases = CASES["varying"], CASES["steep"]
        posterior = bs.Mixture([case.model.prior for case in cases]).update(*FIVE_ROWS)
        wanted = {"survival_moments": bs.survival(9), "rmst_moments": bs.rmst(9)}
        for name, draws in posterior.sample(wanted, 60_000 * effort, rng=rng).items():
            means, variances, _ = np.transpose([getattr(one.truth, name)(9) for one in cases])
            mean = posterior.weights @ means
            variance = posterior.weights @ (variances + means**2) - mean**2
            assert getattr(posterior, name)(9) == pytest.approx((mean, variance**0.5), rel=1e-8)
            assert_moments(draws, (mean, variance), name)

    def test_rows_stay_joint_across_chunks_and_workers(self):
        times = np.linspace(0, 9, 520)  # so many columns that there are two chunks
        wanted = {"curve": bs.survival(times), "last": bs.survival(9)}
        first, second = (three().sample(wanted, 2500, rng=5, workers=k) for k in (1, 2))
        assert np.array_equal(first["curve"], second["curve"])
        assert np.array_equal(first["curve"][:, -1], first["last"])
        assert np.unique(first["curve"][:, 200]).size == 2500

    def test_atoms_have_the_law_of_the_draws(self, rng):
        batches = list(three().sample_atoms(6000, horizon=6, rng=rng))
        paths = literal.Paths.from_batches(batches)
        draws = three().sample({"rmst": bs.rmst(6)}, 30_000, rng=rng)["rmst"]
        assert_same_law(paths.rmst(6), draws)

    def test_a_finite_population(self, rng):
        """Each of the 15 unseen units survives with the posterior mean probability."""
        draws = three().sample({"s": bs.survival(4)}, 20_000, population=20, rng=rng)["s"]
        mean, sd = three().survival_moments(4)
        variance = 15 * mean * (1 - mean) + 15 * 14 * sd**2
        assert_moments(20 * draws, (2 + 15 * mean, variance))

    def test_the_mean_curve_and_its_inverse(self):
        posterior, times = three(), np.r_[1e-30, UNCENSORED, 2.5, 30, 3000]
        for name in "sf", "cdf":
            parts = [getattr(one, name)(times) for one in posterior.components]
            assert getattr(posterior, name)(times) == pytest.approx(
                posterior.weights @ parts, rel=1e-12, abs=0
            )
        assert posterior.ppf(posterior.cdf(times[:-1])) == pytest.approx(times[:-1], 1e-9, 0)
        assert np.array_equal(posterior.ppf(posterior.cdf(UNCENSORED) - 0.01), UNCENSORED)
        assert posterior.ppf([[0, 1]]).tolist() == [[0, math.inf]]
        assert np.ndim(posterior.ppf(0.5)) == np.ndim(posterior.sf(1)) == 0

    @pytest.mark.parametrize("given", [None, 3.1, 12])
    def test_a_new_subject(self, given, rng):
        posterior, start = three(), given or 0
        times = posterior.predict(50_000, given=given, rng=rng)
        points = start + np.array([0, 0.5, 1.3, 2, 5, 9, 20])
        assert_cdf(times, lambda t: 1 - posterior.sf(t) / posterior.sf(start), points)

    @pytest.mark.filterwarnings(
        "ignore:Ties drive", "ignore:The mixture gives", "ignore:.*disagree in scale"
    )
    @pytest.mark.parametrize("method", METHODS)
    def test_calibration(self, method, rng, effort):
        """The weights are checked by the rank of the true component's number among theirs."""
        cases = [Case(weibull(1, 12), 2, horizon=8), Case(weibull(2, 5), 15, horizon=8)]
        prior, ranks = bs.Mixture([case.model for case in cases], [0.4, 0.6]), []
        for k, count in enumerate(
            rng.multinomial((600 if method == "exact" else 250) * effort, prior.weights)
        ):
            for path in calibration.draw_prior(cases[k].truth, count, rng):
                lifetime, end = calibration.draw_from(path, 5, rng), rng.uniform(0, 12, 5)
                posterior = prior.update(np.minimum(lifetime, end), lifetime <= end)
                draws = posterior.sample({"rmst": bs.rmst(8)}, 31, rng=rng, **METHODS[method])
                below = posterior.weights[:k].sum() + rng.random() * posterior.weights[k]
                ranks.append([calibration.rank(path.rmst(8)[0], draws["rmst"], rng), below])
        for column in np.transpose(ranks):
            calibration.assert_uniform(column)


@pytest.mark.unsanitized
def test_memory_is_the_output_and_a_chunk():
    posterior, size = three(), 1 << 22
    tracemalloc.start()
    try:
        posterior.sample(bs.survival(0.5), size, rng=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 8 * size < peak < 8 * size + 30e6


class TestHyperpriors:
    def test_a_gamma_rate_is_conjugate_when_the_precision_is_huge(self):
        prior = bs.Mixture.from_hyperprior(
            lambda rate: exponential(rate, 1e12), rate=stats.gamma(3, scale=0.1)
        )
        posterior, exposure = prior.update(*FIVE_ROWS), 10 + sum(FIVE_ROWS[0])
        times = np.array([1, 5, 10])
        assert posterior.sf(times) == pytest.approx((1 + times / exposure) ** -6.0, rel=1e-3)

    def test_a_precision_is_integrated_out(self):
        hyperprior, times = stats.lognorm(1, scale=5), [1, 1, 1, 2, 3, 3, 4]

        def likelihood(c):
            return math.exp(exponential(0.3, c).update(times).log_marginal_likelihood())

        expected = integrate.quad(lambda c: likelihood(c) * hyperprior.pdf(c), 0, np.inf, epsabs=0)
        prior = bs.Mixture.from_hyperprior(lambda c: exponential(0.3, c), c=hyperprior)
        with pytest.warns(bs.BetaStacyWarning, match="Ties drive"):
            found = prior.update(times).log_marginal_likelihood()
        assert found == pytest.approx(math.log(expected[0]), abs=1e-3)

    def test_parameters_are_independent_and_the_last_varies_fastest(self):
        prior = bs.Mixture.from_hyperprior(
            exponential, rate=bs.Discrete([1, 2], [0.25, 0.75]), c=[5, 7]
        )
        assert prior.weights == pytest.approx([0.125, 0.125, 0.375, 0.375])
        found = [(one.prior_mean.rate, one.precision(0)) for one in prior.components]
        assert np.array(found) == pytest.approx(np.array([(1, 5), (1, 7), (2, 5), (2, 7)]))

    @pytest.mark.skipif(not hasattr(stats, "Uniform"), reason="needs SciPy 1.15")
    @pytest.mark.parametrize("points", [1, 2, 9])
    def test_a_new_style_distribution(self, points):
        prior = bs.Mixture.from_hyperprior(exponential, points=points, rate=stats.Uniform(a=1, b=3))
        rates = [one.prior_mean.rate for one in prior.components]
        assert (len(rates), prior.weights @ rates) == (points, pytest.approx(2))


class TestRobust:
    @pytest.mark.parametrize(("median", "agrees"), [(10, True), (5, False), (30, False)])
    def test_lets_go_in_a_conflict_and_holds_on_otherwise(self, median, agrees):
        case, informative = CASES["placebo"], bs.BetaStacy(bs.Exponential(median=median), 100)
        posterior = bs.Mixture.robust(informative).update(case.time, case.event)
        (mean, sd), free = posterior.rmst_moments(10), case.model.rmst_moments(10)
        assert posterior.weights[0] == pytest.approx(float(agrees), abs=0.05)
        assert abs(mean - free.mean) < free.sd / 5
        assert (sd < 0.8 * free.sd) == agrees

    @pytest.mark.parametrize(
        "mean",
        [
            stats.uniform(2, 3),
            bs.PiecewiseExponential([2, 3], [0, 0, 1]),
            bs.LogLogistic(shape=0.02, scale=1),
        ],
        ids=["bounded", "late", "wide"],
    )
    def test_allows_times_that_the_informative_mean_may_not(self, mean):
        posterior = bs.Mixture.robust(bs.BetaStacy(mean, 9)).update([1, 3.5, 4, 6])
        assert posterior.weights[1] > 0.01
        assert posterior.sf(3.7) == pytest.approx(0.5, abs=0.15)


class TestWhatTheUserIsTold:
    def test_ties_from_rounding(self, rng):
        time, event = simulated(100)
        prior = bs.Mixture([exponential(0.07, 1), exponential(0.07, 100)])
        assert prior.update(time, event).weights[1] > 0.99
        with pytest.warns(bs.BetaStacyWarning, match="Ties drive the mixture's weights: 100%"):
            assert prior.update(np.ceil(time / 3) * 3, event).weights[0] > 0.99
        spread = (np.ceil(time / 3) - rng.random(100)) * 3
        assert prior.update(spread, event).weights[1] > 0.99

    def test_ties_on_the_priors_atoms_or_of_no_consequence_pass(self):
        time, event = simulated(100, step=3)
        means = stats.geom(0.2), stats.geom(0.3)
        discrete = bs.Mixture([bs.BetaStacy(*pair) for pair in zip(means, (1, 100), strict=True)])
        assert discrete.update(time / 3, event).weights.sum() == pytest.approx(1)
        continuous = bs.Mixture([exponential(0.07), exponential(0.7)])
        assert continuous.update(time, event).weights[0] == pytest.approx(1)

    @pytest.mark.parametrize("precision", [1, 50])
    def test_a_lack_of_ties_that_favours_the_wrong_curve(self, precision):
        case = CASES["placebo"]
        prior = bs.Mixture([exponential(0.14, 50), exponential(0.07, precision)])
        with pytest.warns(bs.BetaStacyWarning, match="over 1,000 times worse"):
            assert prior.update(case.time, case.event).weights[0] > 0.9

    def test_an_event_rounded_to_zero_that_rules_out_a_component(self):
        prior = bs.Mixture([bs.BetaStacy(weibull(1.2, 4)[0], 20), exponential(0.02)])
        with pytest.warns(bs.BetaStacyWarning, match="Ties drive"):
            assert prior.update([0, *UNCENSORED]).weights[0] == 0

    def test_one_warning_serves_all_components(self):
        prior = bs.Mixture([exponential(rate) for rate in (1, 1.00001, 1.00002)])
        posterior = prior.update(UNCENSORED)
        for call, words in [
            (lambda: prior.update(UNCENSORED * 365), "disagree in scale"),
            (lambda: posterior.sample(bs.rmst(3), method="bootstrap", m=5), "as wide"),
            (lambda: list(posterior.sample_atoms(600, method="bootstrap", m=5)), "as wide"),
        ]:
            with pytest.warns(bs.BetaStacyWarning, match=words) as caught:
                call()
            assert [warning.filename for warning in caught] == [__file__]

    def test_the_heaviest_tail_decides_which_moments_exist(self):
        heavy = bs.BetaStacy(bs.LogLogistic(shape=0.9, scale=3))
        with pytest.warns(bs.BetaStacyWarning, match="posterior mean of 'mean' does not exist"):
            bs.Mixture([exponential(1), heavy], [0.99, 0.01]).sample(bs.mean(), 10)

    def test_summaries_state_each_groups_weights(self):
        prior = bs.Mixture.robust(bs.BetaStacy(EXPONENTIAL[0], 50))
        arms = bs.fit_groups("years", "died", "arm", data=bs.load_pbc(), prior=prior)
        text = " ".join(str(arms.sample(bs.rmst(10), 200, rng=1).summary()).split())
        for arm in arms.values():
            assert f"precision 50; weight 0.8, posterior weight {arm.weights[0]:.3g}]" in text
        many = bs.Mixture([exponential(rate) for rate in range(1, 6)], [0.1, 0.6, 0.1, 0.1, 0.1])
        assert "of 5, the likeliest [Exponential(median=0.346574)" in repr(many)

    def test_dropped_rows(self):
        posterior = bs.Mixture([exponential(1)]).update([1, np.nan], missing="drop")
        assert "rows dropped: 1" in repr(posterior)


ONE, OVER = exponential(1), bs.Mixture.from_hyperprior


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: bs.Mixture([]), ValueError, "empty"),
        (lambda: bs.Mixture(ONE), TypeError, "list of priors"),
        (lambda: bs.Mixture([ONE, EXPONENTIAL[0]]), TypeError, "Component 1 must be"),
        (lambda: bs.Mixture([ONE, ONE.update([1])]), ValueError, "Component 1 has seen data"),
        (lambda: bs.Mixture([ONE, ONE], [1]), ValueError, "2 priors but 1 weights"),
        (lambda: bs.Mixture([ONE, ONE], [1, 1]), ValueError, "sum to 1"),
        (lambda: bs.Mixture([ONE, ONE], [2, -1]), ValueError, "not negative"),
        (lambda: bs.Mixture([ONE], weigh_by="fit"), ValueError, "weigh_by must be"),
        (lambda: bs.Mixture([bs.Mixture.robust(ONE)]), ValueError, "Pass the same"),
        (lambda: bs.Mixture.robust(ONE, 1.5), ValueError, "vague_weight"),
        (lambda: bs.Mixture.robust(EXPONENTIAL[0]), TypeError, "must be a BetaStacy"),
        (lambda: bs.Mixture.robust(CASES["blend"].model.prior), ValueError, "continuous mean"),
        (lambda: OVER(exponential), TypeError, "by name"),
        (lambda: OVER(exponential, rate=3), TypeError, "rate must be a continuous"),
        (lambda: OVER(exponential, rate=stats.poisson(3)), TypeError, "rate must be a continuous"),
        (lambda: OVER(exponential, rate=stats.gamma(-1)), ValueError, "valid parameters"),
        (lambda: OVER(exponential, rate=stats.gamma([1, 2])), ValueError, "one distribution"),
        (lambda: OVER(exponential, rate=stats.norm()), ValueError, "rate must be positive"),
        (lambda: OVER(exponential, rate=[1] * 400, c=[1] * 400), ValueError, "limit of 100,000"),
        (lambda: three().sample(bs.mean(), method="grid"), ValueError, "past any grid"),
        (lambda: three().sample_atoms(population=2), ValueError, "less than the 5"),
    ],
)
def test_refusals(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_the_robust_prior_checks_the_unit_of_its_informative_part():
    robust = bs.Mixture.robust(bs.BetaStacy(bs.Exponential(median=10), 50))
    for prior in robust, robust.update([1]).prior:
        with pytest.warns(bs.BetaStacyWarning, match=r"median=10\) and the data disagree in scale"):
            prior.update("days", "died", data=bs.load_pbc())


def test_an_infinite_density_at_0_matters_only_to_bayes_rule():
    priors = [bs.BetaStacy(bs.Weibull(shape=shape, scale=2)) for shape in (0.5, 1)]
    posterior = bs.Mixture(priors, weigh_by="mean").update([0, 1])
    # The event at 0 is put halfway to the next time.
    fits = np.array([stats.weibull_min(c, scale=2).pdf([0.5, 1]).prod() for c in (0.5, 1)])
    assert posterior.weights == pytest.approx(fits / fits.sum())
    assert bs.Mixture.robust(priors[0]).update([0, 1]).weights.all()
    for refused in posterior.log_marginal_likelihood, lambda: bs.Mixture(priors).update([0, 1]):
        with pytest.raises(ValueError, match="event at time 0"):
            refused()


def test_refusals_name_the_argument_and_a_remedy():
    with pytest.raises(ValueError, match=r"at c=0: precision must be .* list of values"):
        bs.Mixture.from_hyperprior(lambda c: exponential(1, c), c=stats.gamma(0.01, scale=100))
    with pytest.raises(ValueError, match="Component 0 has seen data"):
        bs.Mixture([bs.Mixture.robust(exponential(1).update([1]))], weigh_by="mean")


def test_components_that_are_built_again_give_the_same_results(monkeypatch):
    priors = [exponential(rate, c) for rate in RATES for c in (3, bs.Steps([2], [9, 1]), fading)]
    time, event = simulated(30)

    def results():
        model = bs.Mixture(priors, weigh_by="mean").update(time, event, entry=time / 3)
        draws = model.sample([bs.rmst(5), bs.median()], 300, rng=1)
        forms = model.sf([1, 5]), model.ppf([0.3, 0.9]), model.predict(9, given=2, rng=1)
        built = sum("table" in vars(one._law) for one in model.components)
        return built, draws, draws.summary().to_dict(), [one.tolist() for one in forms]

    kept, *expected = results()
    monkeypatch.setattr("betastacy._sampling._mixture._KEPT_ROWS", 0)
    fewer, *found = results()
    assert (kept, fewer) == (9, 1)
    assert found == expected
