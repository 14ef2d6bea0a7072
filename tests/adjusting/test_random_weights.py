"""The weighted sampler against the exact one, a literal version, and published studies."""

from functools import partial
from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import multipliers
from reference.montecarlo import (
    ALARM,
    assert_ks,
    assert_mean,
    assert_moments,
    assert_same_law,
    assert_uncorrelated,
)
from scipy import stats
from studies_with_designs import fitted, invented, public, rotterdam

import betastacy as bs
from betastacy._core.kernels import Kernels, available, in_use
from betastacy._core.propensities import Propensities
from betastacy._core.weights import RandomWeights
from betastacy._posterior import _weighting

pytestmark = pytest.mark.filterwarnings("ignore::betastacy.BetaStacyWarning")

TIME = np.array([0, 0.5, 1, 1, 1, 2, 2, 2.5, 3, 4, 4, 6])
CAUSE = np.array([1, 0, 1, 2, 0, 1, 1, 0, 2, 1, 0, 0])
EVERY_KIND = [
    bs.rmst(5),
    bs.rmst(8, given=1, discount=0.1),
    bs.survival([0, 1, 2.2, 7]),
    bs.survival(9, given=6.5),
    bs.average_hazard(3),
    bs.quantile([0.3, 0.9]),
    bs.mean(),
    bs.variance(),
    bs.expectation(np.sqrt),
]
PRIORS = {
    "usual": bs.BetaStacy(bs.Exponential(median=3)),
    "faint": bs.BetaStacy(bs.Weibull(shape=0.7, scale=5), 1e-4),
    "strong": bs.BetaStacy(bs.LogNormal(median=3, sigma=1), 70),
    "atoms": bs.BetaStacy(bs.Discrete([0, 1, 2.5, 3.3, 7, 10], np.ones(6) / 6), 4),
    "bounded": bs.BetaStacy(stats.uniform(0, 12), 2),
}


@pytest.fixture
def unwidened(monkeypatch):
    """The sampler's own draws, however few the clusters."""
    monkeypatch.setattr(bs.Adjusted, "_widening", lambda *_: 1)


def assert_same_draws(first, second):
    for name, values in first.items():
        for ours, theirs in zip(
            *(x.reshape(len(x), -1).T for x in (values, second[name])), strict=True
        ):
            assert_same_law(ours, theirs, name)


@pytest.mark.parametrize("prior", PRIORS)
def test_equal_weights_give_the_exact_posterior(prior, rng, effort):
    size = (2000 if prior == "strong" else 10_000) * effort
    weighted = bs.fit(TIME, CAUSE > 0, prior=PRIORS[prior], weights=np.full(12, 37.0))
    exact = PRIORS[prior].update(TIME, CAUSE > 0)
    assert_same_draws(
        weighted.sample(EVERY_KIND, size, rng=rng),
        exact.sample(EVERY_KIND, size, method="exact", rng=rng),
    )
    assert_allclose(weighted.sf(TIME), exact.sf(TIME), rtol=1e-12)


@pytest.mark.parametrize("prior", ["usual", "atoms"])
def test_equal_weights_with_counts_and_causes(prior, rng, effort):
    options = {"prior": PRIORS[prior], "counts": np.resize([0.5, 1, 4], 12), "shares": [0.8, 0.2]}
    wanted = [bs.incidence([1, 2.5, 8], 2), bs.time_lost(7, 1), bs.incidence(8, 1, given=2)]
    weighted = bs.fit_competing(TIME, CAUSE, weights=np.ones(12), **options)
    exact = bs.fit_competing(TIME, CAUSE, **options)
    assert_same_draws(*(one.sample(wanted, 10_000 * effort, rng=rng) for one in (weighted, exact)))
    assert_allclose(weighted.incidence(TIME, 2), exact.incidence(TIME, 2), rtol=1e-12)


def test_the_prior_keeps_its_moments_where_many_are_at_risk(rng, effort):
    """With no events it is all the hazard there is, and its smallest jumps are left out."""
    prior, time = PRIORS["usual"], np.full(300, 4.0)
    weighted = bs.fit(time, 0 * time, prior=prior, weights=time)
    mean, sd = prior.update(time, 0 * time).rmst_moments(3)
    assert_moments(weighted.sample(bs.rmst(3), 200_000 * effort, rng=rng)["rmst(3)"], (mean, sd**2))


@pytest.mark.usefixtures("unwidened")
def test_a_cluster_of_copies_is_one_subject(rng, effort):
    twice = np.repeat(np.arange(12), 2)
    doubled = bs.fit(TIME[twice], CAUSE[twice] > 0, prior=1e-9, cluster=twice)
    models = doubled, bs.lo(TIME, CAUSE > 0)
    assert_same_draws(*(one.sample(bs.rmst(5), 10_000 * effort, rng=rng) for one in models))


@pytest.mark.parametrize("prior", ["usual", "atoms"])
def test_strata_have_the_moments_of_a_dirichlet_mixture(prior, rng, effort):
    stratum, group = np.arange(12) % 3, np.r_[0, 1, 0, 0, 0, 0, 1, 1, 0, 1, 0, 0]
    arms = bs.fit_groups(TIME, CAUSE > 0, group, strata=stratum, prior=PRIORS[prior])
    draws = arms.sample({"rmst": bs.rmst(8), "alive": bs.survival(3)}, 20_000 * effort, rng=rng)
    means = []
    for label, model in arms.items():  # group 1 lacks stratum 2
        thirds = PRIORS[prior].with_precision(PRIORS[prior].precision(0) / 3)
        cells = [(group == label) & (stratum == k) for k in range(3)]
        mean, sd = np.array([thirds.update(TIME[c], CAUSE[c] > 0).rmst_moments(8) for c in cells]).T
        products = (np.full((3, 3), 16) + 4 * np.eye(3)) / (12 * 13)  # of Dirichlet(4, 4, 4)
        variance = np.sum(products * (np.outer(mean, mean) + np.diag(sd**2))) - mean.mean() ** 2
        assert_moments(draws[label]["rmst"], (mean.mean(), variance))
        assert_allclose(model.rmst_moments(8), (mean.mean(), variance**0.5))
        alive, spread = model.survival_moments(3)
        assert_moments(draws[label]["alive"], (alive, spread**2))
        assert_allclose(model.sf(3), alive)
        means.append(mean)
    centred = [draws[g]["rmst"] - means[g].mean() for g in (0, 1)]
    assert_mean(centred[0] * centred[1], np.cov(*means, bias=True)[0, 1] / 13, "covariance")


ENTRY = np.array([0, 0, 0.5, 0, 0.7, 1.5, 1, 2, 2.5, 3, 3.5, 4.5])
VARYING = {
    "steps": bs.BetaStacy(bs.Exponential(median=3), bs.Steps([1.5, 4], [0.2, 60, 2])),
    "function": bs.BetaStacy(bs.Exponential(median=3), lambda t: 1 + 9 / (1 + t * t)),
}
NO_FORM_AS_WEIGHTS = [
    *((PRIORS[name], ENTRY) for name in PRIORS),
    *((VARYING[name], entry) for name in VARYING for entry in (None, ENTRY)),
]


@pytest.mark.parametrize(("prior", "entry"), NO_FORM_AS_WEIGHTS)
def test_one_stratum_is_the_exact_posterior(prior, entry, rng, effort):
    plain, stratified = (
        bs.fit_groups(TIME, CAUSE > 0, ["a"] * 12, entry=entry, prior=prior, **design)["a"]
        for design in ({}, {"strata": [0] * 12})
    )
    assert_same_draws(
        stratified.sample(EVERY_KIND, 3000 * effort, rng=rng),
        plain.sample(EVERY_KIND, 3000 * effort, method="exact", rng=rng),
    )


@pytest.mark.parametrize(("prior", "entry"), NO_FORM_AS_WEIGHTS[::2])
@pytest.mark.parametrize("subjects", [None, np.arange(12)], ids=["rows", "ids"])
def test_strata_mix_their_exact_posteriors(prior, entry, subjects, rng, effort):
    size, stratum = 4000 * effort, np.arange(12) % 3 > 0
    wanted = [bs.rmst(5), bs.survival([1, 4.2]), bs.incidence(4, 2)]
    model = bs.fit_competing(TIME, CAUSE, entry=entry, prior=prior, strata=stratum, id=subjects)
    share, parts = rng.beta(4, 8, size), []
    for own, part in (~stratum, 1 / 3), (stratum, 2 / 3):
        alone = bs.fit_competing(
            TIME[own],
            CAUSE[own],
            entry=None if entry is None else entry[own],
            prior=prior.with_precision(lambda t, part=part: part * prior.precision(t)),
            shares={1: 0.5, 2: 0.5},
        )
        parts.append(alone.sample(wanted, size, method="exact", rng=rng))
    mixed = {k: (share * parts[0][k].T + (1 - share) * parts[1][k].T).T for k in parts[0]}
    draws = model.sample(wanted, size, rng=rng)
    assert_same_draws(draws, mixed)
    mean, sd = model.rmst_moments(5)
    assert_moments(draws["rmst(5)"], (mean, sd**2))


def test_exact_strata_take_a_heavy_prior_in_stretches(rng):
    prior = bs.BetaStacy(bs.Exponential(median=3), bs.Steps([1], [1, 2000]))
    model = bs.fit_competing(TIME, CAUSE, prior=prior, strata=np.arange(12) % 2)
    mean, sd = model.rmst_moments(5)
    assert_moments(model.sample(bs.rmst(5), 640, rng=rng)["rmst(5)"], (mean, sd**2))


def stark(study):
    """With a design that bears so hard on the outcome that leaving out any part of it shows."""
    rank = stats.rankdata(study["time"], "ordinal") - 1
    late, treated = rank >= rank.size / 2, study["group"] == 1
    strata = late ^ ((np.arange(rank.size) % 3 == 0) & (late != treated))
    adjust = np.c_[study["adjust"][:, 0], 0.4 * study["adjust"][:, 1] + late * (1 + treated)]
    return study | {"cluster": rank // 5, "strata": strata * 1, "adjust": adjust}


@pytest.mark.parametrize(
    ("columns", "groups", "target"),
    [
        ("weights", 2, None),
        ("cluster entry", 2, None),
        ("strata counts", 2, None),
        ("strata weights counts entry", 2, None),
        ("adjust", 2, "all"),
        ("adjust weights", 3, 1),
        ("adjust strata weights cluster entry counts", 2, "overlap"),
    ],
)
@pytest.mark.usefixtures("unwidened")
def test_against_the_literal_version(columns, groups, target, rng, effort):
    whole = stark(invented(groups=groups))
    study = {name: whole[name] for name in ["time", "cause", "group", *columns.split()]}
    study |= {} if target is None else {"target": target}

    def summaries(paths):
        values = []
        for times, masses, causes in paths:
            median = times[np.searchsorted(np.cumsum(masses), 0.5)]
            values.append(
                [np.minimum(times, 9) @ masses, masses @ ((times <= 2) & (causes == 2)), median]
            )
        return np.c_[values, [multipliers.wins(*paths, 3), multipliers.wins(*paths[::-1], 3)]]

    def mean(size):
        return rng.exponential(3, size)

    paths = islice(multipliers.draws(study, 2, mean, rng), 400 * effort)
    literal = np.array(list(map(summaries, paths)))
    arms = bs.fit_competing(**study, prior=bs.BetaStacy(bs.Exponential(mean=3), 2))
    wanted = [bs.rmst(9), bs.incidence(2, 2), bs.median(), bs.wins(3)]
    draws = bs.Groups({0: arms[0], 1: arms[1]}).sample(wanted, 5000 * effort, rng=rng)
    for k, one in enumerate(wanted):
        first, second = draws[0][one.name], draws[1][one.name]
        assert_same_law(first, literal[:, 0, k], one.name)
        assert_same_law(second - first, literal[:, 1, k] - literal[:, 0, k], f"gap in {one.name}")


def area(model, tau):
    """Under the closed-form curve, which with a faint prior is the weighted Kaplan–Meier's."""
    edges = np.unique(np.clip(np.r_[0, model.risk_table().time, tau], 0, tau))
    assert_allclose(model.sf(edges), model.risk_table(edges).kaplan_meier, atol=1e-7)
    return model.sf(edges[:-1]) @ np.diff(edges)


def colon(**options):
    frame = public("colon")
    return bs.fit_groups("years", "died", frame["arm"] != "Obs", data=frame, **options)


def retinopathy(**options):
    return bs.fit_groups("months", "blind", "trt", data=public("retinopathy"), **options)


@pytest.mark.parametrize(
    ("study", "options", "tau", "estimate", "sd"),
    [
        (colon, {"strata": "node4"}, 5, 0.286534, 0.124),
        (rotterdam, {}, 5, 0.355860, 0.095),
        (rotterdam, {"target": 1}, 5, 0.392838, 0.084),
        (rotterdam, {"target": "overlap"}, 5, 0.388579, 0.079),
        (retinopathy, {"cluster": "id"}, 60, 10.07691, 1.91),
    ],
)
def test_public_studies(study, options, tau, estimate, sd, rng):
    """The estimates are of weighted Kaplan–Meier curves, and the sds of a few thousand draws."""
    arms = study(prior=1e-9, **options)
    assert area(arms[1], tau) - area(arms[0], tau) == pytest.approx(estimate, rel=2e-6)
    difference = arms.sample({"rmst": bs.rmst(tau)}, 4000, rng=rng).difference(1, 0)["rmst"]
    assert_mean(difference, estimate, slack=0.03 * sd)
    assert_mean((difference - difference.mean()) ** 2, sd**2, "variance", slack=0.05 * sd**2)


def refitted_to(tolerance, arms):
    study = arms[0]._law.weighting
    start = study.refits.start._replace(tolerance=tolerance)
    study = study._replace(refits=study.refits._replace(start=start))
    return bs.Groups({g: bs.Adjusted(arms[g]._first, study, g, arms[g]._input_log) for g in arms})


def with_a_rare_category():
    study = invented(400)
    rare = np.arange(400) < 15
    group = np.where(rare, np.arange(400) == 0, study["group"])
    return bs.fit_groups(
        study["time"] + 3 * rare, study["cause"] > 0, group, adjust=[*study["adjust"].T, rare]
    )


@pytest.mark.parametrize("study", [rotterdam, with_a_rare_category, lambda: fitted("adjust", n=40)])
def test_the_refits_stop_well_within_monte_carlo_error(study, rng):
    """That of 10,000 draws is 1% of an sd in the mean, and 0.7% in the sd."""
    arms, seed = study(), rng.integers(2**32)
    quick, converged = (
        one.sample({"r": bs.rmst(5)}, 2000, method="exact", rng=seed).difference(1, 0)["r"]
        for one in (arms, refitted_to(1e-4, arms))
    )
    assert 0 < abs(np.mean(quick - converged)) < 0.004 * converged.std()
    assert quick.std() == pytest.approx(converged.std(), rel=0.003)


DESIGNS = ["weights", "adjust", "adjust strata cluster entry"]


def some_draws(arms, **options):
    draws = arms.sample([bs.rmst(4), bs.median(), bs.wins(3)], 1100, rng=5, **options)
    return np.array([list(one.values()) for one in draws.values()])


def test_the_same_bits_for_any_workers_when_each_row_has_its_own_weight():
    """The common checks refit the propensities only to the weights of clusters."""
    arms = fitted("adjust", "strata", "entry", n=1100)  # enough steps for several chunks
    assert_array_equal(some_draws(arms), some_draws(arms, workers=3))


@pytest.mark.parametrize("columns", DESIGNS)
def test_weights_that_are_drawn_again_are_those_that_were_kept(columns, monkeypatch):
    arms = fitted(*columns.split(), n=150)
    kept = some_draws(arms)
    monkeypatch.setattr(_weighting, "RandomWeights", partial(RandomWeights, keep=0))
    assert_array_equal(some_draws(arms), kept)


def test_a_second_reweighting_starts_from_the_weights_that_the_first_left(monkeypatch):
    """Those are nearly balanced, so propensities that are fitted to them change little."""
    arms = refitted_to(1e-4, fitted("adjust", n=300))
    once, refits = some_draws(arms), arms[0]._law.weighting.refits

    def twice(*arguments, keep, **named):
        *others, (first,) = arguments
        return RandomWeights(*others, (first, Propensities(refits)), keep, **named)

    draws = []
    for keep in 0, 300:
        monkeypatch.setattr(_weighting, "RandomWeights", partial(twice, keep=keep))
        draws.append(some_draws(arms))
    assert_array_equal(*draws)
    assert 0 < np.abs(draws[0] - once)[:, 0].mean() < 0.2 * once[0, 0].std()


def test_the_multipliers_are_independent_exponentials(rng, effort):
    """A word makes two, for the draws that are 32 apart."""
    seed = int(rng.integers(2**62))
    x = Kernels(in_use, seed).multipliers(16_000 * effort)
    assert x.min() > 0
    assert_ks(x.ravel(), stats.expon.cdf)
    assert_ks(x[x > 6] - 6, stats.expon.cdf, "the tail")
    assert_moments(x.ravel(), (1, 1, 2))
    cells = (np.exp(-x) * 40).astype(int)
    for first, second in (cells[:, :32], cells[:, 32:]), (cells[::2], cells[1::2]):
        assert stats.chisquare(np.bincount((40 * first + second).ravel())).pvalue > ALARM
    for name in available:
        assert_array_equal(Kernels(name, seed).multipliers(50), x[:50])


def test_draws_are_independent_of_each_other(rng):
    draws = fitted("adjust", "cluster").sample({"r": bs.rmst(4)}, 8192, rng=rng)[0]["r"]
    for lag in 1, 32, 64, 512:
        assert_uncorrelated(draws[lag:], draws[:-lag], f"lag {lag}")


def test_a_group_alone_and_its_atoms_have_the_law_that_it_has_in_company(rng):
    arms = fitted("adjust", "strata")
    together = arms.sample({"r": bs.rmst(4)}, 5000, rng=rng)[1]["r"]
    assert_same_law(arms[1].sample({"r": bs.rmst(4)}, 5000, rng=rng)["r"], together)
    batches = list(arms[1].sample_atoms(5000, horizon=4, rng=rng))
    assert_same_law(np.concatenate([(np.minimum(x, 4) * w).sum(1) for x, w in batches]), together)
    assert_allclose(np.concatenate([w.sum(1) for _, w in batches]), 1)


def test_the_scale_of_the_weights_does_not_matter():
    weights = invented()["weights"]
    first, *others = (some_draws(fitted(weights=weights * k)) for k in (1, 1e-200, 3e200))
    for other in others:
        assert_allclose(other, first, rtol=1e-9)
    assert not np.allclose(some_draws(fitted(weights=weights**0)), first)
