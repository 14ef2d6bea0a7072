"""The conjugate update: F*, its parts and quantiles, c*, and the moments that need no sampling."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference.cases import (
    CASES,
    EXPONENTIAL,
    FIVE_ROWS,
    KNOWN,
    KNOWN_MEANS,
    TWENTY_TIED,
    Case,
    pbc,
    simulated,
    weibull,
)
from reference.closed_forms import Truth

import betastacy as bs

cases = pytest.mark.parametrize("name", CASES)


def by_quadrature(model, precision):
    """A callable is integrated numerically, even if it is constant or has steps."""
    return model.with_precision(
        lambda t: precision(t) if callable(precision) else precision + 0 * t
    )


def times_of(case):
    knots = case.truth.knots[:: 1 + case.truth.knots.size // 200]
    return np.r_[knots, knots * (1 - 1e-6), knots + 1e-6, np.linspace(0, 3 * case.horizon, 41)]


@pytest.mark.parametrize("path", ["closed form", "quadrature", "the tests' own"])
@pytest.mark.parametrize(("name", "kind", "t", "mean", "sd"), KNOWN)
def test_known_values(name, kind, t, mean, sd, path):
    case = CASES[name]
    if path == "the tests' own":
        found, variance, _ = getattr(case.truth, f"{kind}_moments")(t)
        spread = variance**0.5
    else:
        model = by_quadrature(case.model, case.precision) if path == "quadrature" else case.model
        found, spread = getattr(model, f"{kind}_moments")(t)
        if kind == "survival":
            assert model.sf(t) == pytest.approx(mean, abs=1e-9)
            assert model.cdf(t) == pytest.approx(1 - mean, abs=1e-9)
    assert found == pytest.approx(mean, abs=1e-9)
    assert sd is None or spread == pytest.approx(sd, abs=1e-9)


@pytest.mark.parametrize("name", KNOWN_MEANS)
def test_a_far_horizon_gives_the_known_unrestricted_mean(name):
    mean, sd = CASES[name].model.rmst_moments(1e6)
    assert mean == pytest.approx(KNOWN_MEANS[name][0], abs=1e-7)
    assert sd == pytest.approx(KNOWN_MEANS[name][1], abs=1e-4)


@pytest.mark.parametrize("quadrature", [False, True])
@cases
def test_mean_parts_and_precision(name, quadrature):
    case = CASES[name]
    model = by_quadrature(case.model, case.precision) if quadrature else case.model
    t = times_of(case)
    discrete, continuous = np.exp(-np.array(case.truth.hazard_parts(t)))
    assert_allclose(model.sf_discrete(t), discrete, rtol=1e-9)
    assert_allclose(model.sf_continuous(t), continuous, rtol=1e-8, atol=1e-10)
    assert_allclose(model.sf(t), discrete * continuous, rtol=0, atol=1e-9)
    assert_allclose(model.cdf(t), 1 - discrete * continuous, rtol=0, atol=1e-9)
    t = t[case.truth.hazard(t, side="left") < 20]
    assert_allclose(model.precision(t), case.truth.posterior_precision(t), rtol=1e-7)


@cases
def test_closed_form_moments(name):
    case = CASES[name]
    t = case.horizon * np.array([0.07, 0.5, 1, 2.5])
    mean, variance, _ = case.truth.survival_moments(t)
    assert_allclose(case.model.survival_moments(t), [mean, variance**0.5], rtol=1e-7, atol=1e-9)
    mean, variance, _ = np.transpose([case.truth.rmst_moments(tau) for tau in t])
    found = case.model.rmst_moments(t)
    assert_allclose(found.mean, mean, rtol=1e-9)
    assert_allclose(found.sd**2, variance, rtol=1e-7, atol=1e-13)


@pytest.mark.parametrize("quadrature", [False, True])
@cases
def test_ppf_is_the_least_time_that_reaches_the_level(name, quadrature, rng):
    case = CASES[name]
    model = by_quadrature(case.model, case.precision) if quadrature else case.model
    q = np.r_[1e-9, rng.random(300), 1 - 1e-9]
    t, hazards = model.ppf(q), -np.log1p(-q)
    assert (case.truth.hazard(t) >= hazards * (1 - 1e-7)).all()
    assert (case.truth.hazard(t, side="left") <= hazards * (1 + 1e-7)).all()
    atoms = case.truth.knots[case.truth.alpha > 0]
    assert_array_equal(model.ppf(model.cdf(atoms)), atoms)


@pytest.mark.parametrize("quadrature", [False, True])
@pytest.mark.parametrize("c", [1e-8, 1, 7.5, 1e4])
@pytest.mark.parametrize("atoms", [None, {0: 0.1, 2: 0.2, 2.5: 0.1}])
def test_without_censoring_the_precision_is_c_plus_n(atoms, c, quadrature):
    model = Case(EXPONENTIAL, c, TWENTY_TIED, atoms=atoms, horizon=1).model
    model = by_quadrature(model, c) if quadrature else model
    t = [0, 0.5, 1, 1.5, 2, 2.5, 3, 3.5, 50, 200]
    assert_allclose(model.precision(t), c + 20, rtol=1e-8 if quadrature else 1e-12)


# From R's survival 3.5-3 and survRM2: Kaplan–Meier at 5 and 10, RMST(10), and the median.
KAPLAN_MEIER = {
    "placebo": ([0.714605208167, 0.457485467066], 7.283416, 9.385352498),
    "D-penicillamine": ([0.707692578475, 0.424749878232], 7.146493, 8.985626283),
}


@pytest.mark.parametrize("c", [1e-11, 1e-300, lambda t: 1e-11 * (1 + t), None])
@pytest.mark.parametrize("arm", KAPLAN_MEIER)
def test_a_vanishing_precision_gives_kaplan_meier(arm, c):
    model = bs.BetaStacy(EXPONENTIAL[0], c).update(*pbc(arm)) if c else bs.lo(*pbc(arm))
    survival, rmst, median = KAPLAN_MEIER[arm]
    assert_allclose(model.sf([5, 10]), survival, rtol=0, atol=1e-11)
    assert model.ppf(0.5) == pytest.approx(median, abs=1e-9)
    assert not c or model.rmst_moments(10).mean == pytest.approx(rmst, abs=1e-6)


def test_a_huge_precision_gives_the_prior_mean():
    t = np.linspace(0, 40, 30)
    model = bs.BetaStacy(EXPONENTIAL[0], 1e12).update(*pbc("placebo"))
    assert_allclose(model.sf(t), EXPONENTIAL[1].sf(t), rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    "precision",
    [
        lambda t: np.exp(-t),
        lambda t: 1 / EXPONENTIAL[1].sf(t),
        lambda t: 1e-6 + t**2,
        lambda t: t**-0.5,
        lambda t: 2 + np.sin(t),
        lambda t: 1e6 / (1 + t),
    ],
    ids=["falling", "1 / sf", "rising", "infinite at 0", "waving", "large"],
)
def test_awkward_callable_precisions(precision):
    model, t = bs.BetaStacy(EXPONENTIAL[0], precision).update(*FIVE_ROWS), np.linspace(0.1, 9, 30)
    truth = Case(EXPONENTIAL, lambda t: precision(t + 1e-300) + 1e-300, *FIVE_ROWS, horizon=9).truth
    assert_allclose(model.sf(t), truth.sf(t), rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("precision", "breaks"),
    [
        (lambda t: np.where((t > 3.1) & (t < 3.2), 500, 1), [3.1, 3.2]),
        (lambda t: np.interp(t, [5, 5.5, 6], [1, 50, 1]), [5, 5.5, 6]),
        (lambda t: 1 + t + 500 * np.exp(-(((t - 3.5) / 0.05) ** 2)), np.linspace(3, 4, 50)),
        (lambda t: np.where((t % 3 > 2.8) & (t < 12), 0.01, 9), np.r_[2.8:12:3, 3:13:3]),
    ],
    ids=["plateau", "tent", "bell", "dips"],
)
def test_a_short_bump_in_a_callable_precision_is_not_missed(precision, breaks):
    model, t = bs.BetaStacy(EXPONENTIAL[0], precision).update(*FIVE_ROWS), np.linspace(0, 15, 50)
    breaks = np.r_[breaks, np.linspace(0, 15, 300)]
    truth = Truth(EXPONENTIAL[1], precision, *FIVE_ROWS, breaks=breaks)
    assert_allclose(model.sf(t), truth.sf(t), rtol=0, atol=1e-9)


@pytest.mark.filterwarnings("ignore:The prior mean .* disagree in scale")
@pytest.mark.parametrize("quadrature", [False, True])
@pytest.mark.parametrize("family", [weibull(1, 0.004), weibull(6, 1)], ids=["e^-1000", "e^-4096"])
def test_data_where_the_prior_survival_underflows(family, quadrature):
    case = Case(family, 2, *FIVE_ROWS, horizon=4)
    model = by_quadrature(case.model, 2) if quadrature else case.model
    t = np.r_[0.001, 0.5, 1, 1.5, 2, 3, 3.9, 4, 4.0001, 4.001]
    assert_allclose(model.sf(t), case.truth.sf(t), rtol=1e-8)


def test_a_hundred_thousand_rows_lose_no_accuracy():
    case = Case(EXPONENTIAL, 3, *simulated(100_000), horizon=10)
    t = np.linspace(0, 150, 50)
    assert_allclose(case.model.sf(t), case.truth.sf(t), rtol=1e-10)


@pytest.mark.parametrize(
    "method", ["sf", "cdf", "ppf", "precision", "sf_discrete", "sf_continuous"]
)
def test_results_take_the_shape_of_the_argument(method):
    f = getattr(CASES["varying"].model, method)
    x = np.linspace(0.9, 0.1, 6)
    assert isinstance(f(0.5), float)
    assert f([]).shape == (0,)
    assert_array_equal(f(x.reshape(2, 3).T), np.reshape([f(one) for one in x], (2, 3)).T)


def test_the_ends_of_the_line():
    model = CASES["blend"].model
    assert model.sf([-np.inf, -1, 1e300, np.inf]).tolist() == [1, 1, 0, 0]
    assert model.ppf([0, 1]).tolist() == [0, np.inf]
    assert CASES["discrete"].model.ppf(1) == 12
    assert model.rmst_moments(0) == (0, 0)
    assert_array_equal(model.survival_moments([-1, np.inf]), [[1, 0], [0, 0]])
