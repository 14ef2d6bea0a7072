"""The grid sampler has the law of the paper's GvdVa algorithm."""

import pytest
from reference import literal
from reference.cases import CASES
from reference.montecarlo import assert_moments, assert_same_law

import betastacy as bs


@pytest.mark.parametrize("intervals", [1, 6, 45])
@pytest.mark.parametrize("name", ["placebo", "varying", "steps", "discrete", "blend"])
def test_agrees_with_the_literal_algorithm(name, intervals, rng, effort):
    case, size = CASES[name], 6000 * effort
    tau = case.horizon
    paths = literal.grid(case.truth, tau, intervals, size, rng)
    options = {"size": 2 * size, "method": "grid", "grid_size": intervals, "rng": rng}
    wanted = {"early": bs.survival(0.41 * tau), "late": bs.survival(tau), "rmst": bs.rmst(tau)}
    joint = case.model.sample(wanted, **options)
    assert_same_law(joint["early"], paths.survival(0.41 * tau), "early")
    for key, expected in ("late", paths.survival(tau)), ("rmst", paths.rmst(tau)):
        assert_same_law(joint[key], expected, f"{key}, jointly")
        assert_same_law(case.model.sample({key: wanted[key]}, **options)[key], expected, key)


@pytest.mark.parametrize("name", ["placebo", "varying"])
def test_the_default_grid_is_close_to_the_posterior(name, rng):
    case = CASES[name]
    wanted = {"survival": bs.survival(case.horizon), "rmst": bs.rmst(case.horizon)}
    draws = case.model.sample(wanted, 1000, method="grid", rng=rng)
    assert_moments(draws["survival"], case.truth.survival_moments(case.horizon))
    assert_moments(draws["rmst"], case.truth.rmst_moments(case.horizon))


@pytest.mark.parametrize(
    "one",
    [bs.mean(), bs.variance(), bs.median(), bs.moment(2), bs.residual_life(1), bs.expectation(abs)],
    ids=str,
)
def test_refuses_what_looks_past_the_grid(one):
    with pytest.raises(ValueError, match="'far' can look past any grid"):
        CASES["placebo"].model.sample({"near": bs.rmst(5), "far": one}, 10, method="grid")
