"""Competing risks, under all three samplers."""

import numpy as np
import pytest
from reference import calibration, literal
from reference.cases import EXPONENTIAL, FINE, METHODS, Case, fading, weibull
from reference.montecarlo import assert_ks, assert_mean, assert_same_law
from scipy import stats

import betastacy as bs

TIME, CAUSE = np.array([1, 2, 2, 2, 3, 4, 6.5, 7, 8]), np.array([5, 0, 2, 5, 2, 0, 9, 5, 0])
SHARES = {2: 0.2, 5: 0.5, 9: 0.3}
pytestmark = pytest.mark.filterwarnings("ignore:counts has values that are not whole")
ROWS = {"entry": [0, 0.5, 1, 0, 2, 1.5, 5, 6, 6.5], "counts": [0.3, 2, 0.4, 1, 1.5, 0.7, 3, 0.5, 1]}
ATOMS = {0: 0.05, 2: 0.15, 4.75: 0.1, 7: 0.1}
CASES = {
    "continuous": Case(EXPONENTIAL, 3, TIME, CAUSE > 0, horizon=9),
    "varying": Case(weibull(1.5, 6), fading, TIME, CAUSE > 0, horizon=9, **ROWS),
    "blend": Case(weibull(1.5, 6), bs.Steps([2], [6, 2]), TIME, CAUSE > 0, atoms=ATOMS, horizon=9),
    "discrete": Case(None, 4, TIME, CAUSE > 0, atoms={**ATOMS, 12: 0.6}, horizon=9, **ROWS),
}


def fitted(case):
    prior = bs.BetaStacy(case.mean, case.precision)
    return bs.fit_competing(TIME, CAUSE, prior=prior, shares=SHARES, **case.rows)


def one_cause(paths, truth, cause, rng):
    """The part of each path that is one cause's: a Beta share at a fixed atom, else all or none."""
    share = SHARES[cause]
    parts = (rng.random(paths.atoms.shape) < share).astype(float)
    for knot, alpha in zip(truth.knots, truth.alpha, strict=True):
        events, here = truth.counts * (knot == TIME), paths.atoms == knot
        from_prior = max(alpha - events @ (CAUSE > 0), 0)
        own = share * from_prior + events @ (cause == CAUSE)
        if alpha:
            parts[here] = rng.beta(max(own, 1e-300), max(alpha - own, 1e-300), here.sum())
    return literal.Paths(paths.atoms, paths.weights * parts)


@pytest.mark.parametrize("method", METHODS)
def test_a_vanishing_precision_gives_the_aalen_johansen_estimate(method, rng):
    """The values are from R's survival 3.5-3: transplant and then death, at 5 and 10 years."""
    known = {1: [0.0440562905, 0.0791510209], 2: [0.2837364921, 0.5304694712]}
    risks = bs.fit_competing("years", "status", data=bs.load_pbc(), prior=1e-12)
    wanted = {str(cause): bs.incidence([5, 10], cause) for cause in known}
    draws = risks.sample(wanted, 10_000, rng=rng, **METHODS[method])
    for cause, values in known.items():
        assert risks.incidence([5, 10], cause) == pytest.approx(values, abs=1e-10)
        for column, value in zip(draws[str(cause)].T, values, strict=True):
            assert_mean(column, value)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", CASES)
def test_every_draw_adds_up(name, method, rng):
    times = np.array([0, 0.3, 2, 4.75, 5.5, 9, 60])
    wanted = {"alive": bs.survival(times), "rmst": bs.rmst(times)}
    wanted |= {f"had {cause}": bs.incidence(times, cause) for cause in SHARES}
    wanted |= {f"lost {cause}": bs.time_lost(times, cause) for cause in SHARES}
    draws = fitted(CASES[name]).sample(wanted, 500, rng=rng, **METHODS[method])
    had, lost = (np.array([draws[f"{kind} {k}"] for k in SHARES]) for kind in ("had", "lost"))
    assert abs(had.sum(axis=0) + draws["alive"] - 1).max() < 1e-12
    assert abs(lost.sum(axis=0) + draws["rmst"] - times).max() < 1e-11
    assert had.min() >= 0
    assert np.diff(had).min() >= 0


@pytest.mark.filterwarnings("ignore:With m=")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", CASES)
def test_samplers_follow_their_literal_algorithms(name, method, rng, effort):
    truth, size = CASES[name].truth, 4000 * effort
    if method in ("auto", "exact"):
        options, paths = {}, literal.exact(truth, size, rng)
    elif method == "bootstrap":
        options, paths = {"m": 25}, literal.bootstrap(truth, 25, size, rng)
    else:  # the continuous part of the first interval must not be taken for an atom at 0
        options, paths = {"grid_size": 7}, literal.grid(truth, 9, 7, size, rng)
        paths.atoms[:, 1][paths.atoms[:, 1] == 0] = 1e-100
    own = one_cause(paths, truth, 5, rng)
    wanted = {"had": bs.incidence(9, 5), "lost": bs.time_lost(9, 5), "alive": bs.survival(9)}
    draws = fitted(CASES[name]).sample(wanted, 4 * size, method=method, rng=rng, **options)
    had = own.expectation(lambda x: x <= 9)
    assert_same_law(draws["had"], had, "incidence")
    assert_same_law(draws["lost"], own.expectation(lambda x: np.maximum(9 - x, 0)), "time lost")
    assert_same_law(draws["had"] + draws["alive"], had + paths.survival(9), "jointly")


@pytest.mark.parametrize("name", CASES)
def test_the_closed_form_is_the_mean_of_the_draws(name, rng, effort):
    risks, times = fitted(CASES[name]), [0, 2, 4.75, 7.5, 30]
    assert risks.sf(times) == pytest.approx(CASES[name].truth.sf(times), abs=1e-9)
    wanted = {str(cause): bs.incidence(times, cause) for cause in SHARES}
    draws = risks.sample(wanted, 30_000 * effort, rng=rng)
    for cause in SHARES:
        for column, mean in zip(draws[str(cause)].T, risks.incidence(times, cause), strict=True):
            assert_mean(column, mean, slack=1e-8)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("cause", SHARES)
def test_uncensored_incidence_is_beta(cause, method, rng, effort):
    time, causes = TIME[CAUSE > 0], CAUSE[CAUSE > 0]
    risks = bs.fit_competing(time, causes, prior=bs.BetaStacy(EXPONENTIAL[0], 8), shares=SHARES)
    own = 8 * SHARES[cause] * EXPONENTIAL[1].cdf(6) + np.sum((causes == cause) & (time <= 6))
    draws = risks.sample({"had": bs.incidence(6, cause)}, 10_000 * effort, rng=rng, **FINE[method])
    assert_ks(draws["had"], stats.beta(own, 8 + time.size - own).cdf)


@pytest.mark.filterwarnings("ignore:.*disagree in scale")
@pytest.mark.parametrize("method", METHODS)
def test_calibration(method, rng, effort):
    prior, ranks = Case(EXPONENTIAL, 8, horizon=10), []
    wanted = {"had": bs.incidence(10, 5), "lost": bs.time_lost(10, 9)}
    for path in calibration.draw_prior(
        prior.truth, (600 if method == "exact" else 300) * effort, rng
    ):
        atoms, weights = path.atoms[0], path.weights[0]
        causes = rng.choice(list(SHARES), atoms.size, p=list(SHARES.values()))
        picked, end = rng.choice(atoms.size, 20, p=weights / weights.sum()), rng.uniform(0, 16, 20)
        time, cause = np.minimum(atoms[picked], end), causes[picked] * (atoms[picked] <= end)
        risks = bs.fit_competing(time, cause, prior=prior.model, shares=SHARES)
        draws = risks.sample(wanted, 31, rng=rng, **METHODS[method])
        had = weights @ ((causes == 5) & (atoms <= 10))
        lost = weights @ ((causes == 9) * np.maximum(10 - atoms, 0))
        ranks.append(
            [calibration.rank(had, draws["had"], rng), calibration.rank(lost, draws["lost"], rng)]
        )
    for column in np.transpose(ranks):
        calibration.assert_uniform(column)


def test_two_updates_and_counts_equal_one_update_with_repeated_rows():
    options = {"prior": bs.BetaStacy(EXPONENTIAL[0], fading), "shares": SHARES}
    once = bs.fit_competing(np.r_[TIME, TIME[4:]], np.r_[CAUSE, CAUSE[4:]], **options)
    twice = bs.fit_competing(TIME[4:], CAUSE[4:], counts=[2] * 5, **options)
    twice = twice.update(TIME[:4], CAUSE[:4])
    wanted = {"had": bs.incidence([2, 9], 2)}
    first = once.sample(wanted, 3000, rng=3)["had"]
    assert np.array_equal(first, twice.sample(wanted, 3000, rng=3)["had"])


def test_groups_share_their_causes():
    arms = bs.fit_competing(TIME, CAUSE, group=np.where(TIME < 5, "early", "late"))
    assert arms["early"].causes == arms["late"].causes == (2, 5, 9)
    joint = arms.sample({"had": bs.incidence(8, 9)}, 2000, rng=1)
    expected = arms["late"].incidence(8, 9) - arms["early"].incidence(8, 9)
    assert_mean(joint.difference("late", "early")["had"], expected)
    assert "shares of causes 2: 0.333, 5: 0.333, 9: 0.333" in str(joint.summary())


def test_one_cause_takes_every_event():
    risks = bs.fit_competing(TIME, (CAUSE > 0) * 4)
    draws = risks.sample({"had": bs.incidence(5, 4), "alive": bs.survival(5)}, 100, rng=1)
    assert draws["had"] == pytest.approx(1 - draws["alive"])
    assert risks.incidence(TIME, 4) == pytest.approx(bs.fit(TIME, CAUSE > 0).cdf(TIME))


@pytest.mark.filterwarnings("ignore:.*disagree in scale")
@pytest.mark.parametrize("precision", [1e-300, 1, 1e12])
@pytest.mark.parametrize(
    "mean", [bs.Exponential(rate=400), bs.Discrete([1, 2], [0.5, 0.5])], ids=str
)
def test_closed_form_incidences_add_up_under_extreme_priors(mean, precision):
    prior, times = bs.BetaStacy(mean, precision), [0, 1, 2, 5, 7, 8]
    risks = bs.fit_competing(TIME, CAUSE, prior=prior, entry=ROWS["entry"])
    had = np.array([risks.incidence(times, cause) for cause in SHARES])
    assert had.sum(axis=0) == pytest.approx(risks.cdf(times), abs=1e-9)
    assert np.diff(had).min() > -1e-12


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda risks: risks.sample(bs.incidence(1, 3)), "cause 3 is not one of"),
        (lambda risks: risks.incidence(1, 0), "cause 0 is not one of"),
        (lambda risks: risks.update([1], [4]), "name it in shares"),
        (lambda _: bs.incidence(1, 0), "means censored"),
        (lambda _: bs.fit(TIME).sample(bs.time_lost(1, 2)), "needs competing risks"),
        (lambda _: bs.fit_competing(TIME, CAUSE, shares=[0.5, 0.5]), "have 3 causes"),
        (lambda _: bs.fit_competing(TIME, CAUSE, shares=[0.5, 0.5, 0]), "positive"),
        (lambda _: bs.fit_competing(TIME, CAUSE, shares=[1, 1, 1]), "sum to 1"),
        (lambda _: bs.fit_competing(TIME, CAUSE, prior=bs.fit([1])), "seen no data"),
        (lambda _: bs.fit_competing([1], [1], prior=bs.Mixture([bs.fit([1]).prior])), "one BetaS"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(ValueError, match=words):
        call(bs.fit_competing(TIME, CAUSE))


def test_causes_with_no_0_may_be_a_miscoded_flag():
    data = {"t": [1, 2, 3, 4], "status": [1, 2, 2, 1], "arm": list("aabb")}
    for group in None, "arm":
        with pytest.warns(bs.BetaStacyWarning, match="'status'.* has the codes 1.* 2 and no 0"):
            bs.fit_competing("t", "status", group=group, data=data)
    bs.fit_competing("t", "status", data=data, shares={1: 0.5, 2: 0.5}).update([5, 6], [1, 2])
    bs.fit_competing("t", [1, 2, 2, 0], group="arm", data=data)


def test_a_wrong_prior_is_not_told_to_be_a_mixture():
    risks = bs.fit_competing(TIME, CAUSE)
    for prior, remedy in (risks, "call its update"), (EXPONENTIAL[0], r"pass bs\.BetaStacy"):
        with pytest.raises(TypeError, match=f"BetaStacy or a precision.*{remedy}"):
            bs.fit_competing(TIME, CAUSE, prior=prior)
