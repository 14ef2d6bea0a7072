"""The C interface gives what Python gives, and refuses what Python refuses."""

import ctypes
import gc
from math import inf, nan

import numpy as np
import pytest
from c import binding as c
from c.binding import C, Failure, api
from numpy.testing import assert_allclose, assert_array_equal
from reference.cases import simulated
from scipy import stats

import betastacy as bs

TIME, EVENT = [0.5, 1, 2, 2, 2, 3.5, 5, 8], [1, 0, 1, 1, 0, 1, 1, 0]
PRIOR = bs.BetaStacy(bs.Exponential(mean=6), 2)
POSTERIOR = PRIOR.update(TIME, EVENT)
FAMILIES = {
    "exponential": (C.EXPONENTIAL, [6], bs.Exponential(mean=6)),
    "weibull": (C.WEIBULL, [1.5, 6], bs.Weibull(shape=1.5, scale=6)),
    "log-normal": (C.LOG_NORMAL, [5, 0.7], bs.LogNormal(median=5, sigma=0.7)),
    "log-logistic": (C.LOG_LOGISTIC, [7, 4], bs.LogLogistic(shape=7, scale=4)),
    "gamma": (C.GAMMA, [2, 3], bs.Gamma(shape=2, scale=3)),
    "gompertz": (C.GOMPERTZ, [0.1, 0.07], bs.Gompertz(shape=0.1, rate=0.07)),
    "pieces": (
        C.PIECEWISE_EXPONENTIAL,
        [1, 3, 0.5, 0, 0.2],
        bs.PiecewiseExponential([1, 3], [0.5, 0, 0.2]),
    ),
    "one piece": (C.PIECEWISE_EXPONENTIAL, [0.2], bs.PiecewiseExponential([], [0.2])),
}
FUNCTIONALS = {
    (C.SURVIVAL, 2): bs.survival(2),
    (C.RMST, 4): bs.rmst(4),
    (C.MEAN, 0): bs.mean(),
    (C.VARIANCE, 0): bs.variance(),
    (C.MOMENT, 1.5): bs.moment(1.5),
    (C.QUANTILE, 0.3): bs.quantile(0.3),
    (C.RESIDUAL_LIFE, 0.1): bs.residual_life(0.1),
}
METHODS = {
    "auto": ((C.AUTO, 0), {}),
    "exact": ((C.EXACT, 0), {"method": "exact"}),
    "m=auto": ((C.BOOTSTRAP, 0), {"method": "bootstrap"}),
    "m=70": ((C.BOOTSTRAP, 70), {"method": "bootstrap", "m": 70}),
}
MINUS_ONE = ctypes.c_size_t(-1).value


def cases(name, table):
    return pytest.mark.parametrize(name, table.values(), ids=table)


def fails(status):
    return pytest.raises(Failure, match=f"^{status}$")


def python_draws(model, functionals, size, **options):
    draws = model.sample(functionals, size, **options)
    return np.column_stack([draws[name] for name in draws])


def rmst_of(model, size=20, rng=1):
    return python_draws(model, bs.rmst(4), size, rng=rng)


def c_rmst_of(model):
    return c.sample(model, c.workspace(1, (C.RMST, 4)), 20)


@pytest.fixture
def model():
    return c.update(c.prior(C.EXPONENTIAL, [6], 2), TIME, EVENT)


@pytest.fixture
def space():
    return c.workspace(1, (C.RMST, 4))


@cases("method", METHODS)
@cases("family", FAMILIES)
def test_a_seed_gives_pythons_draws(family, method):
    model = c.update(c.prior(*family[:2], 2), TIME, EVENT)
    space = c.workspace(7, *FUNCTIONALS)
    c.check(api.set_method(space, *method[0]))
    posterior = bs.BetaStacy(family[2], 2).update(TIME, EVENT)
    expected = python_draws(posterior, FUNCTIONALS.values(), 600, rng=7, **method[1])
    assert_array_equal(c.sample(model, space, 600, len(FUNCTIONALS)), expected)


@cases("family", FAMILIES)
def test_mean_and_precision_are_pythons(family):
    model = c.with_precision(c.update(c.prior(*family[:2]), TIME, EVENT), [2, 4], [9, 1, 3])
    posterior = bs.BetaStacy(family[2], bs.Steps([2, 4], [9, 1, 3])).update(TIME, EVENT)
    times, levels = [-inf, -1, 0, 1e-9, 0.7, 2, 3, 4, 8, 20, inf], [0, 1e-9, 0.3, 0.99, 1]
    for name, points in ("sf", times), ("cdf", times), ("precision", times), ("ppf", levels):
        found = c.evaluate(getattr(api, name), model, points)
        assert_allclose(found, getattr(posterior, name)(points), rtol=1e-14, err_msg=name)
    assert_array_equal(c_rmst_of(model), rmst_of(posterior))


@pytest.mark.parametrize("size", [1, 5, 600])
def test_a_preparation_is_reused_only_while_it_fits(size):
    """Each model is freed before the next is made, which is likely to get its address."""
    space, rng = c.workspace(3, (C.RMST, 4)), np.random.default_rng(3)
    wanted, options = [bs.rmst(4)], {}
    for change, n in enumerate([400, 400, 400, 400, 2000]):
        rows = simulated(n, seed=change)
        posterior = PRIOR.update(*rows)
        model = c.from_python(posterior)
        for step in range(4):
            if (change, step) == (1, 2):
                c.check(api.add_functional(space, C.QUANTILE, 0.5))
                wanted.append(bs.median())
            elif (change, step) == (2, 2):
                starts, atoms = np.zeros(2, np.uintp), np.zeros(999)
                c.check(api.sample_atoms(model, space, 1, 1, starts, atoms, atoms, atoms.size))
                list(posterior.sample_atoms(1, horizon=1, rng=rng))
            elif (change, step) == (3, 2):
                c.check(api.set_method(space, C.EXACT, 0))
                options = {"method": "exact"}
            expected = python_draws(posterior, wanted, size, rng=rng, **options)
            assert_array_equal(c.sample(model, space, size, len(wanted)), expected)
        del model


def test_moments_are_pythons(model):
    times, (mean, sd) = c.array([4, 0, 30, 2, 2]), np.empty((2, 5))
    for code, expected in (
        (C.SURVIVAL, POSTERIOR.survival_moments),
        (C.RMST, POSTERIOR.rmst_moments),
    ):
        mean[:] = times
        c.check(api.moments(model, code, 5, mean, mean, sd))
        assert_array_equal([mean, sd], expected(times))
    lo = c.from_python(bs.lo(TIME, EVENT))
    for status, one, code, time in [
        ("BAD_FUNCTIONAL", model, C.MEAN, 1),
        ("BAD_POINT", model, C.RMST, -1),
        ("BAD_POINT", model, C.SURVIVAL, nan),
        ("UNDETERMINED", lo, C.RMST, 9),
        ("NULL_POINTER", None, C.RMST, 1),
    ]:
        with fails(status):
            c.check(api.moments(one, code, 1, c.array(time), mean, sd))


def test_known_values():
    """Uncensored, c* is c + n, and the mean is that of a Dirichlet process."""
    model = c.update(c.prior(C.EXPONENTIAL, [2], 3), [1, 1, 4])
    assert_allclose(c.evaluate(api.precision, model, [0.5, 1, 9]), 6)
    assert_allclose(c.evaluate(api.sf, model, 2), (3 * np.exp(-1) + 1) / 6)


def test_entry_counts_and_second_updates(model):
    rows = {"entry": [0, 0.5, 2], "counts": [2, 0.5, 1]}
    later = c.update(c.update(model, [1, 3, 6], [1, 1, 0], **rows), [2.5])
    expected = POSTERIOR.update([1, 3, 6], [1, 1, 0], **rows).update([2.5])
    assert_array_equal(c_rmst_of(later), rmst_of(expected))
    unchanged = c.Handle(api.free_model, api.update, model, 0, None, None, None, None)
    assert_array_equal(c_rmst_of(unchanged), rmst_of(POSTERIOR))


@pytest.mark.parametrize("seed", [0, 2**32, 2**64 - 1])
def test_calls_continue_the_stream_of_one_generator(model, space, seed):
    c.check(api.set_seed(space, seed))
    rng = np.random.default_rng(seed)
    for size in 1, 300, 5:
        assert_array_equal(c.sample(model, space, size), rmst_of(POSTERIOR, size, rng))


@pytest.mark.parametrize("kind", [np.random.PCG64, np.random.MT19937, np.random.Philox])
def test_the_callers_generator(model, space, kind):
    bits, twin = kind(3), np.random.Generator(kind(3))
    c.check(api.set_bitgen(space, c.address_in(bits.capsule, b"BitGenerator")))
    for _ in range(2):
        assert_array_equal(c.sample(model, space, 9), rmst_of(POSTERIOR, 9, twin))
    assert bits.random_raw() == twin.bit_generator.random_raw()


def test_a_workspace_remembers_nothing_of_earlier_requests(model):
    space = c.workspace(5, *FUNCTIONALS)
    c.check(api.set_method(space, C.BOOTSTRAP, 50))
    c.sample(c.prior(C.GAMMA, [2, 3]), space, 300, len(FUNCTIONALS))
    c.check(api.clear_functionals(space) or api.add_functional(space, C.RMST, 4))
    c.check(api.set_method(space, C.EXACT, 0) or api.set_seed(space, 1))
    assert_array_equal(c.sample(model, space, 20), rmst_of(POSTERIOR))


@pytest.mark.parametrize("horizon", [3, inf])
@cases("method", METHODS)
def test_atoms_are_pythons_even_after_short_buffers(model, space, method, horizon):
    c.check(api.set_method(space, *method[0]))
    rng, starts = np.random.default_rng(1), np.zeros(301, np.uintp)
    for _ in range(2):
        assert api.sample_atoms(model, space, horizon, 300, starts, None, None, 0) == C.SHORT_BUFFER
        length = int(starts[-1])
        atoms, weights = np.full((2, length), -7.0)
        arguments = model, space, horizon, 300, starts, atoms, weights
        assert api.sample_atoms(*arguments, length - 1) == C.SHORT_BUFFER
        assert atoms[-1] == weights[-1] == -7
        c.check(api.sample_atoms(*arguments, length))

        batches = list(POSTERIOR.sample_atoms(300, horizon=horizon, rng=rng, **method[1]))
        assert_array_equal(atoms, np.concatenate([a[w > 0] for a, w in batches]))
        assert_array_equal(weights, np.concatenate([w[w > 0] for _, w in batches]))
        assert_allclose(np.add.reduceat(weights, starts[:-1].astype(int)), 1)


def integrand(function):
    def h(n, time, out, data):
        np.ctypeslib.as_array(out, (n,))[:] = function(np.ctypeslib.as_array(time, (n,)))
        return data or 0

    return c.Integrand(h)


def test_expectation(model):
    space, h = c.workspace(1), integrand(np.sqrt)
    c.check(api.add_expectation(space, h, None))
    expected = python_draws(POSTERIOR, bs.expectation(np.sqrt), 300, rng=1)
    assert_array_equal(c.sample(model, space, 300), expected)


@pytest.mark.parametrize(("factor", "returned"), [(1, 5), (nan, None), (inf, None)])
def test_a_failing_integrand_leaves_the_workspace_usable(model, factor, returned):
    space, h = c.workspace(1), integrand(lambda t: (t + 1) * factor)
    c.check(api.add_expectation(space, h, returned))
    with fails("CALLBACK_FAILED"):
        c.sample(model, space, 10)
    c.check(api.clear_functionals(space) or api.add_functional(space, C.RMST, 4))
    assert_array_equal(c.sample(model, space, 20), rmst_of(POSTERIOR))


def test_a_workspace_in_use_is_busy(model):
    space, seen, out = c.workspace(1), set(), np.empty(1)

    def intrude(time):
        seen.add(api.sample(model, space, 1, out, 1))
        seen.add(api.sample_atoms(model, space, 1, 1, np.zeros(2, np.uintp), None, None, 0))
        seen.update([api.set_seed(space, 1), api.set_method(space, C.EXACT, 0)])
        seen.update([api.clear_functionals(space), api.add_functional(space, C.MEAN, 0)])
        return time

    h = integrand(intrude)
    c.check(api.add_expectation(space, h, None))
    expected = python_draws(POSTERIOR, bs.expectation(lambda t: t), 5, rng=1)
    assert_array_equal(c.sample(model, space, 5), expected)
    assert seen == {C.BUSY}


UPDATABLE = {
    "prior": lambda: PRIOR,
    "scipy": lambda: bs.BetaStacy(stats.gamma(2, scale=3)).update(TIME, EVENT),
    "discrete": lambda: bs.BetaStacy(bs.Discrete([2, 9], [0.5, 0.5]), bs.Steps([1], [3, 1])),
}
ONLY_SAMPLED = {
    "callable": lambda: bs.BetaStacy(bs.Exponential(mean=6), lambda t: 1 + t).update(TIME, EVENT),
    "lo": lambda: bs.lo(TIME, EVENT),
    "rubin": lambda: bs.rubin([-3, 1, 1 + 1e-12, 7]),
    "competing": lambda: bs.fit_competing(TIME, [1, 0, 2, 1, 0, 2, 1, 0]),
}


@cases("make", UPDATABLE | ONLY_SAMPLED)
def test_a_model_from_python_outlives_the_object(make):
    model = c.from_python(make())
    gc.collect(0)
    assert_array_equal(c_rmst_of(model), rmst_of(make()))
    assert_allclose(c.evaluate(api.sf, model, [1, 4]), make().sf([1, 4]), rtol=1e-14)


@cases("make", UPDATABLE)
def test_a_model_from_python_can_be_updated(make):
    model = c.update(c.from_python(make()), [2, 3], [1, 0])
    assert_array_equal(c_rmst_of(model), rmst_of(make().update([2, 3], [1, 0])))


@cases("make", ONLY_SAMPLED)
def test_updates_that_need_python_are_refused(make):
    with fails("UNSUPPORTED"):
        c.update(c.from_python(make()), [2])


def test_precisions_that_need_python_are_refused():
    curved, bare = (c.from_python(ONLY_SAMPLED[name]()) for name in ("callable", "lo"))
    for model in curved, bare:
        with fails("UNSUPPORTED"):
            c.evaluate(api.precision, model, 1)
    with fails("UNSUPPORTED"):
        c.with_precision(bare, [], [1])
    assert_array_equal(c_rmst_of(c.with_precision(curved, None, [2])), rmst_of(POSTERIOR))


def test_other_objects_are_refused():
    groups = bs.fit_groups(TIME, EVENT, [0, 1] * 4)
    mixture = bs.Mixture([PRIOR, PRIOR.with_precision(5)], [0.5, 0.5])
    for other in None, 3, bs.BetaStacy, object.__new__(bs.BetaStacy), groups, mixture:
        with fails("NOT_A_MODEL"):
            c.from_python(other)


def test_requests_that_have_no_answer():
    bare = c.from_python(bs.lo(TIME, EVENT))
    for function in api.sf, api.cdf:
        with fails("UNDETERMINED"):
            c.evaluate(function, bare, 9)
    with fails("UNDETERMINED"):
        c.sample(bare, c.workspace(1, (C.MEAN, 0)), 1)
    with fails("NO_SURVIVORS"):
        c.sample(c.from_python(bs.rubin([1, 2])), c.workspace(1, (C.RESIDUAL_LIFE, 2)), 1)
    exact = c.workspace(1, (C.VARIANCE, 0))
    c.check(api.set_method(exact, C.EXACT, 0))
    with fails("TOO_COSTLY"):
        c.sample(c.prior(C.EXPONENTIAL, [1], 1e12), exact, 1)


@pytest.fixture
def calls(model, space):
    """A valid call of each function. "!" marks a pointer that is needed, and "#" a length."""
    x, out, weights, starts = np.array([0.5, 0.7]), *np.empty((2, 9999)), np.zeros(3, np.uintp)
    new, bits, h = ctypes.pointer(ctypes.c_void_p()), np.random.PCG64(1), integrand(np.sqrt)
    yield {
        "prior": (".#!.!", C.WEIBULL, 2, x, 1, new),
        "with_precision": ("!#!!!", model, 2, x, x, new),
        "update": ("!#!...!", model, 2, x, None, None, None, new),
        "from_python": ("!!", id(POSTERIOR), new),
        **dict.fromkeys(["sf", "cdf", "ppf", "precision"], ("!#!!", model, 2, x, out)),
        "moments": ("!.#!!!", model, C.RMST, 2, x, out, weights),
        "workspace": (".!", 1, new),
        "set_seed": ("!.", space, 1),
        "set_bitgen": ("!!", space, c.address_in(bits.capsule, b"BitGenerator")),
        "set_method": ("!..", space, C.EXACT, 0),
        "add_functional": ("!..", space, C.MEAN, 0),
        "add_expectation": ("!!.", space, h, None),
        "sample": ("!!#!#", model, space, 2, out, out.size),
        "sample_atoms": ("!!.#!!!#", model, space, 1, 2, starts, out, weights, out.size),
        "clear_functionals": ("!", space),
    }
    del bits


def test_null_pointers_and_bad_lengths(calls):
    untried = {name for name, _ in api._fields_} - set(calls)
    assert untried == {"abi_version", "message", "free_model", "free_workspace"}
    faults = {"!": (None, C.NULL_POINTER), "#": (MINUS_ONE, C.BAD_LENGTH)}
    for name, (marks, *valid) in calls.items():
        for i, mark in enumerate(marks):
            if mark in faults:
                value, status = faults[mark]
                assert getattr(api, name)(*valid[:i], value, *valid[i + 1 :]) == status, (name, i)
        assert getattr(api, name)(*valid) == C.OK, name
        if name in ("prior", "with_precision", "update", "from_python", "workspace"):
            (api.free_workspace if name == "workspace" else api.free_model)(valid[-1][0])
    api.free_model(None)
    api.free_workspace(None)


def test_lengths_that_do_not_fit(model):
    space, out = c.workspace(1, (C.RMST, 4), (C.MEAN, 0)), np.zeros(6)
    assert api.sample(model, space, 3, out, 5) == C.SHORT_BUFFER
    assert api.sample(model, space, 0, out, 6) == C.BAD_LENGTH
    assert api.sample(model, c.workspace(1), 3, out, 6) == C.BAD_FUNCTIONAL
    assert not out.any()
    assert api.sf(model, 0, None, None) == C.OK
    with fails("BAD_LENGTH"):
        c.with_precision(model, [], [])


@cases("family", FAMILIES)
def test_bad_parameters(family):
    kind, good, _ = family
    for wrong in [], good[1:], [*good, 1]:
        with fails("BAD_LENGTH"):
            c.prior(kind, wrong)
    for i in range(len(good)):
        for value in [nan, inf, -inf, -1, 1e200] + [0] * (i in (0, len(good) - 1)):
            with fails("BAD_PRIOR"):
                c.prior(kind, [*good[:i], value, *good[i + 1 :]])


def test_bad_priors(model):
    unordered = C.PIECEWISE_EXPONENTIAL, [2, 1, 1, 1, 1]
    for family in (0, [1]), (99, [1]), (C.GAMMA, [1e7, 1]), (C.LOG_NORMAL, [1, 1e4]), unordered:
        with fails("BAD_PRIOR"):
            c.prior(*family)
    for value in nan, inf, 0, -1, 1e-310, 2e12:
        with fails("BAD_PRIOR"):
            c.prior(C.EXPONENTIAL, [1], value)
        with fails("BAD_PRIOR"):
            c.with_precision(model, [1], [1, value])
    for breaks in [nan, 1], [1, nan], [0, 1], [2, 1], [1, 1], [1, inf]:
        with fails("BAD_PRIOR"):
            c.with_precision(model, breaks, [1, 2, 3])


@pytest.mark.parametrize("value", [nan, inf, -inf, -1])
@pytest.mark.parametrize("column", ["time", "entry", "counts"])
def test_bad_numbers_in_rows(model, column, value):
    with fails("BAD_DATA"):
        c.update(model, **{"time": [2, 3], column: [1, value]})


@pytest.mark.parametrize("columns", [{"event": [2]}, {"entry": [2]}, {"entry": [3]}])
def test_bad_rows(model, columns):
    with fails("BAD_DATA"):
        c.update(model, [2], **columns)


def test_bad_points(model):
    nans = [(function, nan) for function in (api.sf, api.cdf, api.ppf, api.precision)]
    for function, point in *nans, (api.ppf, -0.1), (api.ppf, 1.1):
        with fails("BAD_POINT"):
            c.evaluate(function, model, [0.5, point])


def test_a_refused_setting_changes_nothing(model, space):
    wrong = [(kind, value) for kind, _ in FUNCTIONALS for value in (nan, inf, -inf)]
    wrong += [(0, 1), (99, 1), (C.RMST, -1), (C.MEAN, 1), (C.VARIANCE, 1), (C.MOMENT, 0)]
    wrong += [(C.MOMENT, 101), (C.QUANTILE, 0), (C.QUANTILE, 1), (C.RESIDUAL_LIFE, -1)]
    for functional in wrong:
        assert api.add_functional(space, *functional) == C.BAD_FUNCTIONAL, functional
    for method in (0, 0), (4, 0), (C.AUTO, 5), (C.EXACT, 5), (C.BOOTSTRAP, 10**12 + 1):
        assert api.set_method(space, *method) == C.BAD_OPTION
    for horizon in nan, -inf:
        starts = np.zeros(2, np.uintp)
        assert api.sample_atoms(model, space, horizon, 1, starts, None, None, 0) == C.BAD_OPTION
    assert_array_equal(c.sample(model, space, 20), rmst_of(POSTERIOR))


def test_each_status_has_its_own_message():
    count = c.HEADER.split("typedef int bs_status;")[1].split("}")[0].count("=")
    assert len({api.message(status) for status in range(count + 1)}) == count + 1
    assert api.message(count) == api.message(-1) == b"The status is unknown."


def test_a_time_may_pass_the_last_one_by_rounding():
    late = c.from_python(bs.lo([0.1 + 0.2, 0.3 * 3], [1, 0]))
    assert_allclose(c.evaluate(api.sf, late, [0.3, 0.9]), [1, 0.5])
    plain = c.from_python(bs.rubin(1e9 + np.arange(4)))
    assert_allclose(c.evaluate(api.sf, plain, 1e9 + 1.5), 0.5)
