"""Each functional is what its definition says, under every sampler."""

import ctypes
import functools

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose, assert_array_equal
from reference import literal
from reference.cases import CASES, EXPONENTIAL, FIVE_ROWS, Case, weibull
from reference.literal import Paths
from reference.montecarlo import assert_mean, assert_moments, assert_same_law

import betastacy as bs

BOUNDED = {
    "survival": (bs.survival(2.5), lambda g: g.survival(2.5)),
    "survival at 0": (bs.survival(0), lambda g: g.survival(0)),
    "rmst": (bs.rmst(7), lambda g: g.rmst(7)),
    "window": (bs.rmst(6, start=2.5), lambda g: g.rmst(6) - g.rmst(2.5)),
    "time lost": (bs.time_lost(4), lambda g: 4 - g.rmst(4)),
    "conditional": (bs.survival(5, given=1), lambda g: g.survival(5) / g.survival(1)),
}
UNBOUNDED = {
    "mean": (bs.mean(), Paths.mean),
    "variance": (bs.variance(), Paths.variance),
    "root": (bs.moment(0.5), lambda g: g.expectation(np.sqrt)),
    "cube": (bs.moment(3), lambda g: g.expectation(lambda t: t**3)),
    "median": (bs.median(), lambda g: g.quantile(0.5)),
    "quantile": (bs.quantile(0.93), lambda g: g.quantile(0.93)),
    "residual": (bs.residual_life(1), lambda g: (g.mean() - g.rmst(1)) / g.survival(1)),
    "expectation": (bs.expectation(np.sin), lambda g: g.expectation(np.sin)),
    "functional": (
        bs.functional(np.subtract, np.log1p, np.cos),
        lambda g: g.expectation(np.log1p) - g.expectation(np.cos),
    ),
}
SAMPLERS = {
    "exact": {},
    "bootstrap": {"method": "bootstrap", "m": 60},
    "grid": {"method": "grid", "grid_size": 20},
}


@functools.cache
def literal_paths(sampler, size):
    truth, rng = CASES["blend"].truth, np.random.default_rng(2)
    if sampler == "grid":
        return literal.grid(truth, 7, 20, size, rng)
    if sampler == "bootstrap":
        return literal.bootstrap(truth, 60, size, rng)
    return literal.exact(truth, size, rng)


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_drawn_together_and_alone_each_follows_its_definition(sampler, rng, effort):
    table = BOUNDED if sampler == "grid" else BOUNDED | UNBOUNDED
    paths = literal_paths(sampler, 6000 * effort)
    sample = functools.partial(CASES["blend"].model.sample, rng=rng, **SAMPLERS[sampler])
    joint = sample({key: one for key, (one, _) in table.items()}, 10_000 * effort)
    for key, (one, definition) in table.items():
        expected = definition(paths)
        assert_same_law(joint[key], expected, f"{key}, jointly")
        if sampler != "grid":  # whose intervals depend on the latest time asked for
            assert_same_law(sample({key: one}, 6000 * effort)[key], expected, key)


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_raw_atoms_have_the_samplers_law(sampler, rng, effort):
    horizon = 7 if sampler == "grid" else np.inf
    batches = CASES["blend"].model.sample_atoms(
        4000 * effort, horizon=horizon, rng=rng, **SAMPLERS[sampler]
    )
    found, expected = Paths.from_batches(batches), literal_paths(sampler, 6000 * effort)
    assert len(found.atoms) == 4000 * effort
    for key, (_, definition) in (BOUNDED if sampler == "grid" else BOUNDED | UNBOUNDED).items():
        assert_same_law(definition(found), definition(expected), key)
    assert_same_law(found.weights.max(axis=1), expected.weights.max(axis=1), "largest weight")


@pytest.mark.parametrize("name", ["placebo", "varying", "steps", "discrete", "heavy ties"])
@pytest.mark.parametrize("method", ["exact", "bootstrap"])
def test_a_row_comes_from_one_distribution(name, method, rng):
    """Identities that hold only if the functionals see the same G."""
    wanted = {
        "survival": bs.survival([0.5, 2, 5]),
        "alive": bs.expectation(lambda t: t > 2),
        "conditional": bs.survival([0.2, 5], given=0.5),
        "rmst": bs.rmst([0.5, 5]),
        "capped": bs.expectation(lambda t: np.minimum(t, 5)),
        "window": bs.rmst(5, start=0.5),
        "lost": bs.time_lost([0.5, 5]),
        "mean": bs.mean(),
        "moments": bs.moment([1, 2, 2.5]),
        "power": bs.expectation(lambda t: t**2.5),
        "variance": bs.variance(),
        "general": bs.functional(lambda a, b: b - a**2, lambda t: t, np.square),
        "residual": bs.residual_life(0.5),
        "quantiles": bs.quantile([0.7, 0.2, 0.5]),
        "median": bs.median(),
    }
    d = CASES[name].model.sample(wanted, 700, method=method, rng=rng)
    same = functools.partial(assert_allclose, rtol=1e-9, atol=1e-11)
    early, middle, late = d["survival"].T
    same(d["alive"], middle)
    same(d["conditional"], np.c_[np.ones(700), late / early])
    same(d["capped"], d["rmst"][:, 1])
    same(d["window"], d["rmst"][:, 1] - d["rmst"][:, 0])
    same(d["lost"], [0.5, 5] - d["rmst"])
    same(d["moments"], np.c_[d["mean"], d["variance"] + d["mean"] ** 2, d["power"]])
    same(d["general"], d["variance"])
    same(d["residual"] * early, d["mean"] - d["rmst"][:, 0])
    assert_array_equal(d["median"], d["quantiles"][:, 2])
    for q, column in zip([0.7, 0.2, 0.5], d["quantiles"].T, strict=True):
        assert_array_equal(column[:, None] > [0.5, 2, 5], d["survival"] > 1 - q)


@pytest.mark.parametrize("name", ["placebo", "varying", "steps", "censored"])
def test_windows_and_conditional_summaries_have_their_closed_forms(name, rng, effort):
    model, truth = CASES[name].model, CASES[name].truth
    for one, moments in [
        (bs.rmst(8, start=3), truth.rmst_moments(8, 3)),
        (bs.survival(8, given=3), truth.survival_moments(8, given=3)),
        (bs.residual_life(3), truth.rmst_moments(start=3, conditional=True)[:2]),
    ]:
        assert_moments(model.sample(one, 10_000 * effort, rng=rng)[one.name], moments, one.name)


@pytest.mark.parametrize("given", [100, 700, 20_000])
def test_conditioning_far_out_in_the_tail(given, rng):
    """So little precision is left there that G given survival is one point from F's tail, which
    has no memory."""
    model, (_, prior) = Case(EXPONENTIAL, 1e-3, *FIVE_ROWS, horizon=9).model, EXPONENTIAL
    wanted = {"left": bs.residual_life(given), "alive": bs.survival(given + 10, given=given)}
    draws = model.sample(wanted, 20_000, rng=rng)
    assert_moments(draws["left"], prior.stats())
    assert_mean(draws["alive"], 0.5)
    assert_mean(model.sample(wanted["alive"], 20_000, rng=rng)[wanted["alive"].name], 0.5)


def test_the_variance_keeps_its_digits_far_from_zero(rng):
    x = np.array([0.0, 1, 2, 5])
    draws = bs.rubin(1e7 + x).sample(bs.variance(), 20_000, rng=rng)["variance"]
    assert_same_law(draws, Paths(x, rng.dirichlet(np.ones(4), 20_000)).variance())


def test_values_that_are_certain(rng):
    model = Case(weibull(1.5, 6), 2, *FIVE_ROWS, horizon=9).model
    wanted = [bs.survival([-1, 0]), bs.survival(2, given=2), bs.rmst(0), bs.rmst(3, start=3)]
    for options in SAMPLERS.values():
        for one, value in zip(wanted, [1, 1, 0, 0], strict=True):
            assert (model.sample(one, 40, rng=rng, **options)[one.name] == value).all()


def test_names_shapes_and_order(rng):
    model = CASES["placebo"].model
    draws = model.sample([bs.rmst([9, 2, 9]), bs.survival([4]), bs.mean()], 5, rng=rng)
    shapes = {name: values.shape for name, values in draws.items()}
    assert shapes == {"rmst([9, 2, 9])": (5, 3), "survival([4])": (5, 1), "mean": (5,)}
    assert all(values.dtype == np.float64 for values in draws.values())
    first, second, third = draws["rmst([9, 2, 9])"].T
    assert (second < first).all()
    assert_array_equal(first, third)
    assert model.sample(bs.median(), rng=rng)["median"].shape == (10_000,)


def test_functions_are_called_once_a_batch_and_cannot_harm_the_draws(rng):
    calls = []

    def h(t):
        calls.append(t.size)
        values = t.copy()
        t[:] = -1
        return values

    def f(mean):
        calls.append(mean.size)
        return mean

    draws = CASES["placebo"].model.sample([bs.functional(f, h), bs.mean()], 20_000, rng=rng)
    assert len(calls) < 400
    assert_allclose(draws["functional"], draws["mean"], rtol=1e-12)


def test_a_compiled_function_gives_what_a_python_one_does():
    square = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(lambda t: t * t)
    compiled, python = (
        CASES["blend"].model.sample(bs.expectation(h), 50, rng=1)["expectation"]
        for h in (scipy.LowLevelCallable(square), np.square)
    )
    assert_array_equal(compiled, python)
