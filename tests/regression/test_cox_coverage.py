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
