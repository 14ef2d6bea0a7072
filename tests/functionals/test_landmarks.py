"""Landmark analysis, discounting and the average hazard."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference.cases import CASES, FINE, METHODS, pbc
from reference.montecarlo import assert_cdf, assert_mean, assert_moments, assert_same_law
from scipy import stats

import betastacy as bs

PBC = bs.load_pbc()
RISKS = bs.fit_competing("years", "status", data=PBC, prior=20)
SOME = "placebo", "varying", "prior", "blend", "heavy ties"
ENDLESS = [{}, {"method": "bootstrap"}, {"population": 5000}]


def draw(model, size=300, **wanted):
    options = wanted.pop("options", {})
    return model.sample(wanted, size, rng=1, **options)


@pytest.mark.parametrize(
    ("name", "method"), [*((n, "exact") for n in SOME), ("prior", "bootstrap")]
)
def test_a_landmark_mean_has_its_closed_form(name, method, rng, effort):
    case = CASES[name]
    wanted = {"x": bs.rmst(case.horizon, given=2.5)}
    draws = case.model.sample(wanted, 4000 * effort, rng=rng, **FINE[method])
    assert_moments(draws["x"], case.truth.rmst_moments(case.horizon, 2.5, conditional=True))


@pytest.mark.parametrize("name", SOME)
def test_a_discounted_mean_has_its_closed_form(name, rng, effort):
    case = CASES[name]
    edges = np.union1d(np.linspace(0, case.horizon, 2000), case.truth.knots)
    edges = edges[edges <= case.horizon]
    middles = (edges[1:] + edges[:-1]) / 2
    expected = np.diff(edges) @ (case.truth.sf(middles) * 1.2**-middles)
    draws = case.model.sample({"x": bs.rmst(case.horizon, discount=0.2)}, 10_000 * effort, rng=rng)
    assert_mean(draws["x"], expected, slack=1e-5)


@pytest.mark.parametrize("options", [*METHODS.values(), {"population": 5000}], ids=str)
def test_every_draw_agrees_with_the_plain_summaries(options):
    x = draw(
        CASES["placebo"].model, options=options,
        s=bs.survival([2, 8]), area=bs.rmst(8), window=bs.rmst([2, 8], start=2),
        later=bs.rmst([2, 8], given=2), lost=bs.time_lost([2, 8], given=2),
        part=bs.rmst(8, start=5, given=2), whole_part=bs.rmst(8, start=5),
        hazard=bs.average_hazard([8]), later_hazard=bs.average_hazard(8, given=2),
        value=bs.rmst(8, start=2, discount=0.1), later_value=bs.rmst(8, given=2, discount=0.1),
        nearly=bs.rmst(8, discount=1e-13),
    )  # fmt: skip
    early, late = x["s"].T
    assert_allclose(x["later"] * early[:, None], x["window"], atol=1e-12)
    assert_allclose(x["later"] + x["lost"] - [0, 6], 0, atol=1e-12)
    assert_allclose(x["part"] * early, x["whole_part"])
    assert_allclose(x["hazard"][:, 0], (1 - late) / x["area"])
    assert_allclose(x["later_hazard"], (early - late) / x["window"][:, 1])
    assert_allclose(x["later_value"] * early, x["value"])
    assert_allclose(x["nearly"], x["area"], rtol=1e-11)


@pytest.mark.parametrize("options", ENDLESS, ids=str)
def test_discounting_is_an_expectation(options):
    rate = math.log(1.035)
    x = draw(
        CASES["steep"].model, options=options, ours=bs.rmst(7, discount=0.035),
        other=bs.rmst(7, discount=0.5), plain=bs.rmst(7),
        literal=bs.expectation(lambda t: -np.expm1(-rate * np.minimum(t, 7)) / rate),
    )  # fmt: skip
    assert_allclose(x["ours"], x["literal"], rtol=1e-12)
    assert np.all((x["other"] <= x["ours"]) & (x["ours"] <= x["plain"]))


@pytest.mark.parametrize("name", SOME)
@pytest.mark.parametrize("options", ENDLESS[:2], ids=str)
def test_a_landmark_quantile_is_where_the_draws_own_curve_crosses(name, options):
    times, levels, wanted = np.linspace(0.1, 14, 40), np.array([0.7, 0.1, 0.5]), {}
    for given in None, 1, 2.5:
        wanted[f"q{given}"] = bs.quantile(levels, given=given)
        wanted[f"s{given}"] = bs.survival(times, given=given)
    x = draw(CASES[name].model, options=options, median=bs.median(given=1), **wanted)
    for given in None, 1, 2.5:
        passed = x[f"s{given}"][:, None, :] <= 1 - levels[:, None]
        assert_array_equal(x[f"q{given}"][:, :, None] <= times, passed)
    assert_array_equal(x["median"], x["q1"][:, 2])


def test_a_landmark_median_of_rubins_bootstrap_has_its_closed_form(rng, effort):
    """Of the 15 values past 5, the first k hold a Beta(k, 15 − k) share."""
    draws = bs.rubin(np.arange(1, 21)).sample({"x": bs.median(given=5)}, 20_000 * effort, rng=rng)
    assert_cdf(draws["x"], lambda t: stats.beta.sf(0.5, t - 5, 20 - t), np.arange(6, 20))


@pytest.mark.parametrize("options", ENDLESS, ids=str)
def test_the_laws_are_those_of_raw_atoms(options, rng, effort):
    model, size = CASES["placebo"].model, 2000 * effort
    found = {"median": [], "hazard": [], "value": []}
    for atoms, weights in model.sample_atoms(size, rng=rng, **options):
        later = weights * (atoms > 4)
        crossing = np.argmax(later.cumsum(1) >= later.sum(1, keepdims=True) * (0.5 - 1e-12), 1)
        capped = np.minimum(atoms, 9)
        found["median"].extend(atoms[np.arange(len(atoms)), crossing])
        found["hazard"].extend((weights * (atoms <= 9)).sum(1) / (weights * capped).sum(1))
        found["value"].extend((weights * (1 - 1.1**-capped)).sum(1) / math.log(1.1))
    wanted = {
        "median": bs.median(given=4),
        "hazard": bs.average_hazard(9),
        "value": bs.rmst(9, discount=0.1),
    }
    for name, one in wanted.items():
        draws = model.sample({name: one}, size, rng=rng, **options)
        assert_same_law(draws[name], np.array(found[name]), name)


def test_the_ratio_of_average_hazards_in_the_pbc_trial(rng):
    """With every subject counted a million times, the posterior is the Kaplan–Meier curve."""
    hazards = []
    for time, died in map(pbc, ["D-penicillamine", "placebo"]):
        model = bs.lo(time, died, counts=np.full(time.size, 1e6))
        hazards.append(model.sample({"x": bs.average_hazard(10)}, 2000, rng=rng)["x"])
    assert_mean(hazards[0] / hazards[1], 1.080656, slack=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("given", [None, 3])
def test_causes_add_up(method, given):
    wanted = {"area": bs.rmst(9, given=given), "deaths": bs.incidence(9, 2, given=given)}
    for cause in None, 1, 2:
        wanted[f"hazard {cause}"] = bs.average_hazard(9, cause, given=given)
        wanted[f"lost {cause}"] = bs.time_lost(9, cause, given=given)
    x = draw(RISKS, options=METHODS[method], value=bs.rmst(9, discount=0.1), **wanted)
    for name in "hazard", "lost":
        assert_allclose(x[f"{name} 1"] + x[f"{name} 2"], x[f"{name} None"])
    assert_allclose(x["hazard 2"], x["deaths"] / x["area"])
    assert np.all(x["value"] < (1 - 1.1**-9) / math.log(1.1))


def test_the_time_lost_to_a_cause_after_a_landmark(rng):
    times = np.linspace(3, 9, 6001)
    gained = (RISKS.incidence(times, 2) - RISKS.incidence(3, 2)) / RISKS.sf(3)
    draws = RISKS.sample({"x": bs.time_lost(9, 2, given=3)}, 5000, rng=rng)
    assert_mean(draws["x"], 6 * gained.mean(), slack=1e-3)


def test_a_hazard_with_no_time_lived_is_infinite():
    assert np.all(draw(bs.lo([0, 0]), x=bs.average_hazard(1))["x"] == math.inf)


def test_a_landmark_that_the_data_do_not_reach():
    with pytest.raises(ValueError, match=r"do not determine .* past time 3"):
        bs.lo([1, 2, 3], [1, 1, 0]).sample(bs.median(given=4))
    with pytest.raises(ValueError, match=r"median\(given=3\).* no one reaches"):
        bs.lo([1, 2, 3]).sample(bs.median(given=3))


def test_a_cause_in_words():
    assert bs.incidence(365, np.str_("relapse")).name == "incidence(365, cause='relapse')"
    assert bs.time_lost(9, "a", given=1).name == "time_lost(9, cause='a', given=1)"
    with pytest.raises(ValueError, match="needs competing risks"):
        CASES["placebo"].model.sample(bs.average_hazard(5, "relapse"))


def test_a_yearly_discount_with_times_in_days_gets_a_warning():
    with pytest.warns(bs.BetaStacyWarning, match=r"1.035 \*\* \(1 / 365.25\) - 1"):
        bs.rmst(3650, discount=0.035)
    bs.rmst(100, discount=0.1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bs.rmst([5, 1], given=2), "tau is 1, which is before given, 2"),
        (lambda: bs.time_lost(1, given=2), "before given"),
        (lambda: bs.rmst(5, start=1, given=2), "start is 1, which is before given"),
        (lambda: bs.rmst(5, discount=3.5), "For 3.5%, give 0.035"),
        (lambda: bs.rmst(5, discount=-0.1), "at least 0"),
        (lambda: bs.rmst(5, discount=math.nan), "NaN"),
        (lambda: bs.rmst(math.inf, discount=0.1), "tau must be finite"),
        (lambda: bs.average_hazard(0), "tau must be over 0"),
        (lambda: bs.average_hazard(2, given=2), "tau must be over 2"),
        (lambda: bs.median(given=-1), "given must be finite and not negative"),
        (lambda: bs.incidence(1, ""), "cause is empty"),
    ],
)
def test_bad_arguments(make, message):
    with pytest.raises(ValueError, match=message):
        make()


LANDMARKS = [0, 2, 4.5]
BY_LANDMARK = {
    "survival": bs.survival,
    "rmst": bs.rmst,
    "discounted": lambda tau, given: bs.rmst(tau, start=5, given=given, discount=0.1),
    "time_lost": lambda tau, given: bs.time_lost(tau, 2, given=given),
    "incidence": lambda t, given: bs.incidence(t, 1, given=given),
    "average_hazard": bs.average_hazard,
    "quantile": lambda t, given: bs.quantile(np.divide(t, 20), given=given),
    "median": lambda _, given: bs.median(given=given),
}


@pytest.mark.parametrize("name", BY_LANDMARK)
@pytest.mark.parametrize("times", [9, [9], [6, 7, 9]], ids=str)
def test_an_array_of_landmarks_gives_a_column_for_each(name, times):
    make, pairs = BY_LANDMARK[name], np.broadcast(times, LANDMARKS)
    each = {str(k): make(t, given=given) for k, (t, given) in enumerate(pairs)}
    draws = draw(RISKS, all=make(times, given=np.array(LANDMARKS)), **each)
    assert_allclose(draws["all"].T, [draws[k] for k in each], rtol=1e-9, atol=1e-12)


def test_the_columns_name_their_landmarks(tmp_path):
    wanted = [bs.survival([6, 7], given=[1, 2]), bs.median(given=[1, 2]), bs.rmst([8], given=1)]
    bs.save(wanted, tmp_path / "wanted")
    rows = RISKS.sample(bs.load(tmp_path / "wanted"), 9).summary().rows
    assert [(row.name, row.element) for row in rows] == [
        ("survival([6, 7], given=[1, 2])", "t=6, given=1"),
        ("survival([6, 7], given=[1, 2])", "t=7, given=2"),
        ("median(given=[1, 2])", "given=1"),
        ("median(given=[1, 2])", "given=2"),
        ("rmst([8], given=1)", "tau=8"),
    ]
    with pytest.raises(ValueError, match="tau has 2 values and given has 3"):
        bs.time_lost([8, 9], given=LANDMARKS)
    with pytest.raises(ValueError, match="given must be finite and not negative, not -1"):
        bs.survival(3, given=[1, -1])


def test_predictions_past_several_landmarks(rng):
    drawn = RISKS.predict(5000, given=LANDMARKS, rng=rng)
    for times, given in zip(drawn.T, LANDMARKS, strict=True):
        assert_cdf(times, lambda t, given=given: 1 - RISKS.sf(t) / RISKS.sf(given), [4.5, 6, 9])
