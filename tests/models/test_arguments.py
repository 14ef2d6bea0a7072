"""Invalid priors, functionals and arguments, and users' functions that fail, give clear errors."""

import ctypes
import math
import threading

import numpy as np
import pytest
import scipy
from reference.cases import CASES
from scipy import stats

import betastacy as bs

MEAN, POINTS = bs.Exponential(median=10), bs.Discrete([1, 2], [0.5, 0.5])
NAN, INF = math.nan, math.inf


def refused(rows):
    """Each row is a call, the error that it raises, and what the message must say."""
    return pytest.mark.parametrize(("call", "error", "message"), rows, ids=[row[2] for row in rows])


@refused([
    (lambda: bs.Exponential(), TypeError, "exactly one of"),
    (lambda: bs.Exponential(median=1, rate=1), TypeError, "exactly one of"),
    (lambda: bs.Exponential(median=0), ValueError, "median must be positive"),
    (lambda: bs.Exponential(rate=INF), ValueError, "rate must be positive and finite"),
    (lambda: bs.Exponential(mean="3"), TypeError, "mean must be a number"),
    (lambda: bs.Exponential(mean=10**400), ValueError, "mean must be positive and finite"),
    (lambda: bs.Weibull(shape=-1, scale=1), ValueError, "shape must be positive"),
    (lambda: bs.Gamma(shape=1, scale=NAN), ValueError, "scale must be a number, not NaN"),
    (lambda: bs.LogLogistic(shape=[1, 2], scale=1), TypeError, "shape must be a number"),
    (lambda: bs.LogNormal(median=1, sigma=1e9), ValueError, "sigma is .* past the limits"),
    (lambda: bs.Gompertz(shape=0, rate=1), ValueError, "shape must be positive"),
    (lambda: bs.PiecewiseExponential([2, 1], [1, 1, 1]), ValueError, "positive and increasing"),
    (lambda: bs.PiecewiseExponential([1], [1]), ValueError, "one value more than breaks"),
    (lambda: bs.PiecewiseExponential([1], [1, 0]), ValueError, "last of the rates"),
    (lambda: bs.Discrete([-1], [1]), ValueError, "points must be finite and not negative"),
    (lambda: bs.Discrete([1, 2], [0.5, 0.6]), ValueError, "must sum to 1, not 1.1"),
    (lambda: bs.Discrete([1, 2], [1.5, -0.5]), ValueError, "probabilities must be .* not negative"),
    (lambda: bs.Discrete([1, 2], [1]), ValueError, "2 points but 1 probabilities"),
    (lambda: bs.Discrete([], []), ValueError, "must sum to 1"),
    (lambda: bs.Blend(MEAN, POINTS, discrete_share=0.5), ValueError, "and then a continuous"),
    (lambda: bs.Blend(POINTS, MEAN, discrete_share=1), ValueError, "strictly between"),
    (lambda: bs.BetaStacy(10), TypeError, "mean must be a distribution"),
    (lambda: bs.BetaStacy(bs.Exponential), TypeError, "mean must be a distribution"),
    (lambda: bs.BetaStacy(stats.gamma), TypeError, "needs its parameters"),
    (lambda: bs.BetaStacy(stats.norm(5)), ValueError, "starts at -inf"),
    (lambda: bs.BetaStacy(stats.gamma(-1)), ValueError, "parameters are not valid"),
    (lambda: bs.BetaStacy(stats.gamma([1, 2])), ValueError, "parameters are arrays"),
    (lambda: bs.BetaStacy(stats.geom(1e-9)), ValueError, "at most 1,048,576 points"),
    (lambda: bs.BetaStacy(MEAN, 0), ValueError, "precision must be positive"),
    (lambda: bs.BetaStacy(MEAN, 1e13), ValueError, "precision is .* past the limits"),
    (lambda: bs.BetaStacy(MEAN, None), TypeError, "precision must be a number"),
    (lambda: bs.BetaStacy(MEAN, [1, 2]), TypeError, "precision must be a number"),
    (lambda: bs.Steps([1], [1, 0]), ValueError, "precision must be positive"),
    (lambda: bs.Steps([0], [1, 2]), ValueError, "first piece starts at 0"),
    (lambda: bs.BetaStacy(MEAN, lambda t: 5 - t), ValueError, "precision must be .* at time"),
    (lambda: bs.BetaStacy(MEAN, lambda t: t * NAN), ValueError, "but is nan at time"),
    (lambda: bs.BetaStacy(MEAN, lambda t: np.ones(3)), ValueError, "precision must be vectorised"),
    (lambda: bs.BetaStacy(MEAN, lambda t: None), TypeError, "precision must return real"),
    (lambda: bs.BetaStacy(MEAN, lambda t: 2 + np.sin(1e9 * t)), ValueError, "too rough"),
    (lambda: bs.dirichlet_process(MEAN, np.exp), TypeError, "constant precision"),
    (lambda: bs.rubin([]), ValueError, "no data"),
    (lambda: bs.rubin([1, INF]), ValueError, "x .*finite"),
    (lambda: bs.Groups({}), ValueError, "at least one group"),
    (lambda: bs.Groups({"a": MEAN}), TypeError, "must be a prior or posterior"),
])  # fmt: skip
def test_invalid_priors(call, error, message):
    with pytest.raises(error, match=message):
        call()


@refused([
    (lambda: bs.rmst(-1), ValueError, "tau must be finite and not negative"),
    (lambda: bs.rmst(INF), ValueError, "tau must be finite"),
    (lambda: bs.rmst("10"), TypeError, "tau must be a number"),
    (lambda: bs.rmst([]), ValueError, "tau must be a number, or from 1"),
    (lambda: bs.rmst([[1, 2]]), ValueError, "in one dimension"),
    (lambda: bs.rmst([5, 1], start=2), ValueError, "before start"),
    (lambda: bs.survival([1, NAN]), ValueError, "NaN .* position 1"),
    (lambda: bs.survival(1, given=-1), ValueError, "given must be finite and not negative"),
    (lambda: bs.time_lost("9"), TypeError, "tau must be"),
    (lambda: bs.residual_life(-2), ValueError, "t must be finite and not negative"),
    (lambda: bs.quantile(1), ValueError, "strictly between 0 and 1"),
    (lambda: bs.quantile([0.5, 50]), ValueError, "not 50"),
    (lambda: bs.moment(0), ValueError, "order must be positive"),
    (lambda: bs.expectation(3), TypeError, "h must be callable"),
    (lambda: bs.functional(np.sqrt), TypeError, "at least one function h"),
    (
        lambda: bs.expectation(scipy.LowLevelCallable(ctypes.CFUNCTYPE(ctypes.c_int)(int))),
        ValueError, "must have the signature",
    ),
])  # fmt: skip
def test_invalid_functionals(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"functionals": bs.mean}, TypeError, "Call it"),
        ({"functionals": "mean"}, TypeError, "functionals must be like"),
        ({"functionals": {}}, ValueError, "functionals is empty"),
        ({"functionals": {1: bs.mean()}}, TypeError, "must be a string"),
        ({"functionals": [bs.mean(), bs.mean()]}, ValueError, "Two functionals are named"),
        ({"size": 0}, ValueError, "size is 0"),
        ({"size": 2.5}, ValueError, "size must be a whole number"),
        ({"size": True}, TypeError, "size must be a number"),
        ({"size": (2, 3)}, TypeError, "size must be a number"),
        ({"size": 10**30}, ValueError, "size is .* past the limits"),
        ({"method": "mcmc"}, ValueError, "method must be 'auto', 'exact', 'bootstrap'"),
        ({"m": 100}, ValueError, "m is an option of method='bootstrap'"),
        ({"grid_size": 100}, ValueError, "grid_size is an option of method='grid'"),
        ({"method": "bootstrap", "m": 0}, ValueError, "m is 0"),
        ({"method": "bootstrap", "m": "many"}, ValueError, "m must be 'auto' or"),
        ({"method": "bootstrap", "m": 1.5}, ValueError, "m must be a whole number"),
        ({"method": "grid", "grid_size": 10**9}, ValueError, "grid_size is .* past the limits"),
        ({"workers": 0}, ValueError, "workers must be positive, or -1"),
        ({"workers": -2}, ValueError, "workers is -2"),
        ({"workers": None}, TypeError, "workers must be a number"),
        ({"rng": -1}, ValueError, "rng must be a seed"),
        ({"rng": 1.5}, TypeError, "rng must be a seed"),
        ({"rng": "seed"}, TypeError, "rng must be a seed"),
        ({"population": 100}, ValueError, "less than the 154 subjects"),
        ({"population": 500, "method": "bootstrap"}, ValueError, "population needs method"),
        ({"population": 500, "method": "grid"}, ValueError, "population needs method"),
    ],
)
def test_invalid_arguments_of_sample(arguments, error, message):
    with pytest.raises(error, match=message):
        CASES["placebo"].model.sample(**{"functionals": bs.rmst(10), "size": 5, **arguments})


@refused([
    (lambda model: model.sf(NAN), ValueError, "t must be numbers"),
    (lambda model: model.cdf("1"), TypeError, "t must be numbers"),
    (lambda model: model.ppf(1.5), ValueError, "q must be from 0 to 1"),
    (lambda model: model.rmst_moments(INF), ValueError, "tau must be finite"),
    (lambda model: model.predict(0), ValueError, "size is 0"),
    (lambda model: model.predict(given=12), ValueError, "no one can survive"),
    (lambda model: model.curve(level=95), ValueError, "level"),
    (lambda model: model.sample_atoms(horizon=NAN), ValueError, "horizon must be a number"),
    (lambda model: model.sample_atoms(method="grid"), ValueError, "horizon must be finite"),
    (lambda model: model.sample(bs.residual_life(12)), ValueError, "no one reaches"),
    (
        lambda model: model.sample(bs.survival(9, given=7), population=6, rng=0),
        ValueError, "in some draws, no one reaches",
    ),
    (
        lambda model: model.update([20], [0]).sample(bs.mean()),
        ValueError, "do not determine 'mean' past time 20",
    ),
    (lambda _: bs.BetaStacy(MEAN, 1e12).sample(bs.moment(5)), ValueError, "limit of .* steps"),
    (lambda _: bs.rubin([-1, 2]).sample(bs.moment(0.5)), ValueError, "fractional power"),
])  # fmt: skip
def test_requests_that_have_no_answer(call, error, message):
    with pytest.raises(error, match=message):
        call(CASES["discrete"].model)


WAYS = pytest.mark.parametrize("options", [{}, {"method": "bootstrap"}, {"workers": 3}], ids=str)


@WAYS
@pytest.mark.parametrize(
    ("one", "error", "message"),
    [
        (bs.expectation(lambda t: 1.0), ValueError, r"h must be vectorised.* shape \(\)"),
        (bs.expectation(lambda t: t[1:]), ValueError, "h must be vectorised"),
        (bs.expectation(lambda t: np.c_[t, t]), ValueError, "h must be vectorised"),
        (bs.expectation(lambda t: None), TypeError, "h must return real numbers"),
        (bs.expectation(lambda t: t * 1j), TypeError, "h must return real numbers"),
        (bs.expectation(lambda t: np.where(t > 20, NAN, t)), ValueError, "is nan at time"),
        (bs.expectation(lambda t: np.ma.masked_less(t, 2)), ValueError, "h .* masked"),
        (bs.functional(np.sum, np.sqrt), ValueError, "f must be vectorised"),
        (bs.functional(lambda x: x * NAN, np.sqrt), ValueError, "f returned NaN"),
    ],
)
def test_a_function_that_returns_the_wrong_thing(one, error, message, options):
    with pytest.raises(error, match=message):
        CASES["placebo"].model.sample(one, 30_000, rng=1, **options)


class OwnError(Exception):
    pass


@WAYS
@pytest.mark.parametrize("good_calls", [0, 2])
@pytest.mark.parametrize("role", ["h", "f"])
def test_a_functions_own_error_comes_through(role, good_calls, options):
    calls, threads = [], threading.active_count()

    def fails(x):
        calls.append(None)
        if len(calls) > good_calls:
            raise OwnError("as it was raised")
        return x

    one = bs.expectation(fails) if role == "h" else bs.functional(fails, np.sqrt)
    with pytest.raises(OwnError, match="as it was raised") as caught:
        CASES["placebo"].model.sample(one, 10**6, rng=1, **options)
    assert caught.traceback[-1].name == "fails"
    assert threading.active_count() == threads


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: bs.BetaStacy(MEAN, lambda t: 5 if t < 3 else 1), "precision"),
        (lambda: CASES["tied"].model.sample(bs.expectation(math.log)), "h"),
        (lambda: CASES["tied"].model.sample(bs.functional(math.log, np.sqrt)), "f"),
    ],
)
def test_a_function_of_single_numbers_is_told_what_it_was_given(call, name):
    with pytest.raises((TypeError, ValueError), match=f"from {name}, which is given arrays"):
        call()


def test_a_precisions_own_error_comes_through():
    def fails(t):
        raise OwnError

    with pytest.raises(OwnError):
        bs.BetaStacy(MEAN, fails)


def test_a_compiled_function_that_returns_nan():
    h = scipy.LowLevelCallable(ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(lambda t: NAN))
    with pytest.raises(ValueError, match="h returned NaN or infinity in 'bad'"):
        CASES["placebo"].model.sample({"good": bs.mean(), "bad": bs.expectation(h)}, 5)


def test_numbers_may_come_in_any_numeric_type():
    model = CASES["tied"].model
    plain = model.sample(bs.rmst(2), 10, method="bootstrap", m=1000, rng=1, workers=2)
    other = model.sample(
        bs.rmst(np.float32(2)), 1e1, method="bootstrap", m=np.array(1e3), rng=1, workers=np.int8(2)
    )
    np.testing.assert_array_equal(other["rmst(2)"], plain["rmst(2)"])
