"""Intervals cover a known truth where few events or few clusters would make them too narrow."""

import numpy as np
import pytest
from reference import cox
from reference.montecarlo import assert_mean
from regression_studies import logs

import betastacy as bs

pytestmark = pytest.mark.filterwarnings("ignore:.*Few clusters:betastacy.BetaStacyWarning")


def between_groups(time, event, treated, rng, **design):
    return logs(bs.fit_groups(time, event, treated, **design), 1, 0, 256, rng)


def by_regression(time, event, treated, rng, **design):
    return bs.fit_cox(time, event, {"treated": treated}, **design).coefficients(256, rng=rng)[
        "treated"
    ]


def covers(draws, truth):
    return np.quantile(draws, 0.025) < truth < np.quantile(draws, 0.975)


@pytest.mark.parametrize(("analysis", "expected"), [(between_groups, 1), (by_regression, 1.5)])
def test_with_few_at_risk_the_variance_is_at_least_the_likelihoods(analysis, expected, rng):
    """Random weights alone give 0.6 and 0.95 of it. A regression's varies, so it needs more."""
    treated, event, ratios = np.arange(16) % 2, np.ones(16, bool), []
    for _ in range(150):
        draws = analysis(time := rng.exponential(size=16), event, treated, rng)
        at = treated[:, None], np.ones((1, 16)), np.median(draws).reshape(1, 1)
        ratios.append(draws.var() * (cox.Steps(time, event).information(*at).item() + 1 / 4))
    assert_mean(ratios, expected, slack=0.07)


@pytest.mark.parametrize("analysis", [between_groups, by_regression])
def test_six_clusters(analysis, rng, effort):
    clinic, covered = np.arange(90) // 15, []
    for _ in range(200 * effort):
        life = rng.exponential(rng.lognormal(0, 0.4, 6)[clinic])
        covered.append(
            covers(analysis(life.clip(0, 2), life < 2, clinic % 2, rng, cluster=clinic), 0)
        )
    assert_mean(covered, 0.95, sd=0.22)


@pytest.mark.parametrize("analysis", [between_groups, by_regression])
def test_matched_pairs_have_the_sign_tests_spread(analysis, rng):
    pair, treated = np.divmod(np.arange(600), 2)
    life = rng.exponential(rng.lognormal(0, 1, 300)[pair] * (1 + treated))
    design = {"strata": pair} | ({"cluster": pair} if analysis is by_regression else {})
    draws = analysis(life, np.ones(600, bool), treated, rng, **design)
    first = np.sum(life[1::2] < life[::2])
    assert_mean(draws, np.log(first / (300 - first)), slack=0.02)
    assert_mean((draws - draws.mean()) ** 2, 1 / first + 1 / (300 - first), "variance")


@pytest.mark.parametrize("analysis", [between_groups, by_regression])
def test_the_prior_stays_weak_in_a_case_cohort_study(analysis, rng):
    """Each case is worth a hundredth of a sampled control."""
    treated = np.arange(60_000) % 2
    life = rng.exponential(size=60_000) / (1 + treated)
    case = life < 0.003
    kept = case | (np.arange(60_000) // 2 % 100 == 0)
    columns = life.clip(0, 0.003)[kept], case[kept], treated[kept]
    draws = analysis(*columns, rng, weights=np.where(case, 1, 100)[kept])
    cases = np.bincount(treated[case])
    assert_mean(draws, np.log(cases[1] / cases[0]), slack=0.02)
    assert_mean((draws - draws.mean()) ** 2, np.sum(1 / cases) + 2 / 300, "variance", slack=0.002)


@pytest.mark.parametrize("analysis", [between_groups, by_regression])
def test_the_scale_of_one_groups_weights_hardly_matters(analysis, rng):
    treated = np.arange(600) % 2
    columns = rng.exponential(size=600) / (1 + treated), np.ones(600, bool), treated
    draws, plain = analysis(*columns, rng, weights=1 + 99 * treated), analysis(*columns, rng)
    assert abs(draws.mean() - plain.mean()) < 0.2
    assert draws.std() < 1.6 * plain.std()


def test_a_treatment_in_three_of_forty_clusters(rng, effort):
    clinic, covered = np.arange(400) // 10, []
    for _ in range(200 * effort):
        life = rng.exponential(rng.lognormal(0, 0.7, 40)[clinic])
        covered.append(covers(by_regression(life, life > 0, clinic < 3, rng, cluster=clinic), 0))
    assert_mean(covered, 0.96, sd=0.2)
    model = bs.fit_cox(life, None, {"a": clinic < 3, "b": np.arange(400) % 2}, cluster=clinic)
    assert "Few clusters bear on 'a'" in " ".join(model.coefficients(2).summary().notes)
    assert model.compare("a")[0]._widening(None) > 2 > 1.2 > model.compare("b")[0]._widening(None)
