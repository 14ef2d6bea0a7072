"""Draws are independent and have the right law however few are asked for at a time."""

import functools

import numpy as np
import pytest
from reference import literal
from reference.cases import CASES
from reference.montecarlo import (
    assert_mean,
    assert_moments,
    assert_same_law,
    assert_shares,
    assert_uncorrelated,
)

import betastacy as bs

CALLS = {1: 2500, 2: 1500, 7: 700, 33: 400, 513: 25, 1000: 15}
sizes = pytest.mark.parametrize("size", CALLS)


def repeated(model, wanted, size, effort, **options):
    """For each functional, an array with a row for each call."""
    calls = [model.sample(wanted, size, **options) for _ in range(CALLS[size] * effort)]
    return {name: np.array([draws[name] for draws in calls]) for name in calls[0]}


def assert_exchangeable_and_independent(rows):
    """No place in a call differs from the others, and no draw tells of another."""
    high = rows > np.median(rows)
    assert_shares(high.sum(axis=0), len(rows), np.full(rows.shape[1], high.mean()), "place")
    assert_uncorrelated(rows[1:], rows[:-1], "successive calls")
    for lag in 1, 8, 32, 512:
        if lag < rows.shape[1]:
            assert_uncorrelated(rows[:, lag:], rows[:, :-lag], f"draws {lag} apart")
    if len(rows) >= 400:
        spread = (high.sum(axis=1) - high.sum(axis=1).mean()) ** 2
        assert_mean(spread, rows.shape[1] * high.var(), "variance of a call's total")


@functools.cache
def summary(name, kind):
    case = CASES[name]
    if kind == "survival":
        return bs.survival(case.horizon), case.truth.survival_moments(case.horizon)
    if kind == "rmst":
        return bs.rmst(case.horizon), case.truth.rmst_moments(case.horizon)
    return bs.mean(), case.truth.rmst_moments()[:2]


@sizes
@pytest.mark.parametrize(
    ("name", "kinds"),
    [
        ("placebo", "rmst"),
        ("placebo", "survival"),
        ("placebo", "mean"),
        ("heavy ties", "rmst"),
        ("prior", "rmst"),
        ("censored", "survival"),
        ("varying", "rmst"),
        ("blend", "survival rmst mean"),
    ],
)
def test_exact(name, kinds, size, rng, effort):
    wanted = {kind: summary(name, kind)[0] for kind in kinds.split()}
    draws = repeated(CASES[name].model, wanted, size, effort, rng=rng, method="exact")
    for kind, rows in draws.items():
        assert_moments(rows.ravel(), summary(name, kind)[1], kind)
        assert_exchangeable_and_independent(rows)


@sizes
def test_spans(size, rng, effort):
    one, moments = summary("placebo", "rmst")
    (rows,) = repeated(CASES["placebo"].model, one, size, effort, rng=rng).values()
    assert_moments(rows.ravel(), moments)
    assert_exchangeable_and_independent(rows)


@sizes
def test_rubins_mean(size, rng, effort):
    """The moments of a Dirichlet average, from those of the values."""
    x = rng.exponential(size=70) - 1
    centred, n = x - x.mean(), x.size
    rows = repeated(bs.rubin(x), bs.mean(), size, effort, rng=rng, method="exact")["mean"]
    third = 2 * np.mean(centred**3) / ((n + 1) * (n + 2))
    assert_moments(rows.ravel(), (x.mean(), x.var() / (n + 1), third))
    assert_exchangeable_and_independent(rows)


@functools.cache
def literal_paths(method, effort):
    truth, rng = CASES["blend"].truth, np.random.default_rng(1)
    if method == "bootstrap":
        return literal.bootstrap(truth, 40, 15_000 * effort, rng)
    if method == "grid":
        return literal.grid(truth, 7, 9, 15_000 * effort, rng)
    return literal.exact(truth, 15_000 * effort, rng)


@sizes
@pytest.mark.parametrize(
    "options",
    [{"method": "exact"}, {"method": "bootstrap", "m": 40}, {"method": "grid", "grid_size": 9}],
    ids=lambda options: options["method"],
)
def test_against_the_literal_algorithms(options, size, rng, effort):
    paths = literal_paths(options["method"], effort)
    one, expected = bs.rmst(7), paths.rmst(7)
    if options["method"] == "exact":
        one, expected = bs.median(), paths.quantile(0.5)
    rows = repeated(CASES["blend"].model, one, size, effort, rng=rng, **options)[one.name]
    assert_same_law(rows.ravel(), expected)
    assert_exchangeable_and_independent(rows)


def test_consecutive_seeds_give_independent_draws(rng):
    (one, moments), first = summary("placebo", "rmst"), int(rng.integers(1000))
    seeds = range(first, first + 2000)
    rows = np.array([CASES["placebo"].model.sample(one, 2, rng=seed)[one.name] for seed in seeds])
    assert_moments(rows.ravel(), moments)
    assert_exchangeable_and_independent(rows)


def test_no_stream_is_used_twice_in_a_long_run(rng):
    draws = CASES["tied"].model.sample(bs.rmst(3), 2**17, rng=rng)["rmst(3)"]
    assert np.unique(draws).size > draws.size - 5
    assert_exchangeable_and_independent(draws.reshape(256, 512))
