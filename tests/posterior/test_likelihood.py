"""The marginal likelihood, against the Pólya urn and against one-step predictive terms."""

import math

import numpy as np
import pytest
from reference.cases import CASES, EXPONENTIAL, Case, fading, simulated, weibull
from scipy import stats

import betastacy as bs

FAMILIES = [
    EXPONENTIAL,
    weibull(0.5, 6),
    (bs.Gamma(shape=2.5, scale=3), stats.gamma(2.5, scale=3)),
    (bs.LogNormal(median=5, sigma=0.8), stats.lognorm(0.8, scale=5)),
    (bs.LogLogistic(shape=1.7, scale=4), stats.fisk(1.7, scale=4)),
    (bs.Gompertz(shape=0.1, rate=0.03), stats.gompertz(0.3, scale=10)),
    (bs.PiecewiseExponential([2], [0.2, 0.2]), stats.expon(scale=5)),
    (stats.lomax(3, scale=9),) * 2,
    (stats.uniform(0, 11),) * 2,  # the last event is where its support ends
]
UNCENSORED = [3, 0.5, 3, 7.25, 11, 3, 0.5, 2]


def polya_urn(times, c, log_first):
    """Blackwell and MacQueen's predictive rule, where F has no atoms."""
    terms = (
        (math.log(times[:i].count(x)) if x in times[:i] else math.log(c) + log_first(x))
        - math.log(c + i)
        for i, x in enumerate(times)
    )
    return math.fsum(terms)


def one_step_terms(case):
    """The sum over rows of the log predictive probability or density, given the earlier rows."""
    time = np.array(case.time, float)
    event = np.ones(time.size, bool) if case.event is None else np.array(case.event, bool)
    entry = np.array(case.rows.get("entry", np.zeros(time.size)), float)
    total = 0.0
    for i, x in enumerate(time):
        truth = Case(
            case.family, case.precision, time[:i], event[:i], entry=entry[:i], atoms=case.atoms,
            horizon=None,
        ).truth  # fmt: skip
        before, after = truth.hazard(x, side="left"), truth.hazard(x)
        total += truth.hazard(entry[i]) if entry[i] else 0
        if not event[i]:
            total -= after
        elif after > before:
            total += np.log(-np.expm1(before - after)) - before
        else:
            rate = np.log(truth.c(x) * truth.share) + case.family[1].logpdf(x) - truth.log_b(x)
            total += rate - before
    return float(total)


@pytest.mark.parametrize("c", [1e-200, 1e-8, 0.7, 30, 999, 1e4, 1e12])
@pytest.mark.parametrize(("mean", "twin"), FAMILIES, ids=range(len(FAMILIES)))
def test_dirichlet_process_closed_form(mean, twin, c):
    found = bs.BetaStacy(mean, c).update(UNCENSORED).log_marginal_likelihood()
    assert found == pytest.approx(polya_urn(UNCENSORED, c, twin.logpdf), rel=1e-12)


def test_dirichlet_multinomial():
    points, shares, counts = [0, 1, 4, 9], np.array([0.1, 0.2, 0.3, 0.4]), [3, 0, 5, 2]
    posterior = bs.BetaStacy(bs.Discrete(points, shares), 2.5).update(points, counts=counts)
    orders = math.factorial(10) / math.prod(map(math.factorial, counts))
    expected = stats.dirichlet_multinomial.logpmf(counts, 2.5 * shares, 10) - math.log(orders)
    assert posterior.log_marginal_likelihood() == pytest.approx(expected, rel=1e-13)


def test_a_hundred_thousand_rows():
    time = np.arange(1, 100_001) / 1000
    found = bs.BetaStacy(EXPONENTIAL[0], 40).update(time).log_marginal_likelihood()
    terms = math.log(40) + EXPONENTIAL[1].logpdf(time) - np.log(40 + np.arange(time.size))
    assert found == pytest.approx(math.fsum(terms), rel=1e-12)


ROWS = [1, 2, 2, 3, 4, 2.5, 2.5, 3, 6, 9.5, 0], [1, 0, 1, 1, 0, 1, 0, 1, 1, 0, 0]
ENTRY = [0.5, 0.5, 1, 2.5, 2.75, 2, 0.75, 1, 5, 7, 0]  # the risk set empties three times
ATOMS = {0: 0.05, 1: 0.1, 2.5: 0.15, 3: 0.05, 5.5: 0.05, 6: 0.05, 12: 0.05}
MEANS = {
    "continuous": (weibull(1.5, 6), None),
    "pole": (weibull(0.5, 6), None),
    "blend": (weibull(1.5, 6), ATOMS),
    "discrete": (None, {2: 0.5, **ATOMS}),
}
PRECISIONS = {
    "constant": 4,
    "steps": bs.Steps([1.5, 3, 6, 20], [8, 0.3, 15, 1, 2]),
    "callable": fading,
    "large callable": lambda t: 3000 * fading(t),
}


@pytest.mark.parametrize("rows", [{}, {"entry": ENTRY}], ids=["from 0", "delayed"])
@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize("mean", MEANS)
def test_product_of_predictive_terms(mean, precision, rows):
    family, atoms = MEANS[mean]
    case = Case(family, PRECISIONS[precision], *ROWS, atoms=atoms, horizon=None, **rows)
    assert case.model.log_marginal_likelihood() == pytest.approx(one_step_terms(case), abs=1e-9)


def test_predictive_terms_on_the_placebo_arm():
    case = CASES["placebo"]
    assert case.model.log_marginal_likelihood() == pytest.approx(one_step_terms(case), abs=1e-9)


@pytest.mark.parametrize(
    ("fixed", "called"),
    [(7, lambda t: 7), (bs.Steps([2.2], [50, 2]), lambda t: np.where(t < 2.2, 50, 2))],
)
@pytest.mark.filterwarnings("ignore:counts has values that are not whole")
def test_quadrature_equals_the_closed_form(fixed, called, rng):
    time, event = simulated(300, step=0.25)
    rows = {"counts": rng.uniform(0.01, 2, 300), "entry": time * rng.choice([0, 0.5], 300)}
    first, second = (
        bs.BetaStacy(bs.Weibull(shape=0.7, scale=12), c).update(time, event, **rows)
        for c in (fixed, called)
    )
    assert second.log_marginal_likelihood() == pytest.approx(
        first.log_marginal_likelihood(), abs=1e-8
    )


def test_a_fractional_count_is_a_power_of_the_likelihood():
    """S(4) is Beta under the prior, and a censored row that counts 0.3 gives E S(4)^0.3."""
    left = EXPONENTIAL[1].sf(4)
    expected = stats.beta(5 * left, 5 * (1 - left)).expect(lambda s: s**0.3)
    posterior = bs.BetaStacy(EXPONENTIAL[0], 5).update([4], [0], counts=[0.3])
    assert math.exp(posterior.log_marginal_likelihood()) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("precision", [2, lambda t: 2])
def test_where_the_prior_survival_underflows(precision):
    times = [900, 2500, 2500, 40_000]
    with pytest.warns(bs.BetaStacyWarning, match="scale"):
        posterior = bs.BetaStacy(bs.Exponential(rate=1), precision).update(times)
    expected = polya_urn(times, 2, lambda x: -x)
    assert posterior.log_marginal_likelihood() == pytest.approx(expected, rel=1e-12)


def test_a_row_that_counts_next_to_nothing_changes_nothing():
    prior = bs.BetaStacy(bs.Exponential(rate=1), fading)
    found = prior.update([1, 2, 60], [1, 1, 0], counts=[1, 1, 1e-300]).log_marginal_likelihood()
    assert found == pytest.approx(prior.update([1, 2]).log_marginal_likelihood(), abs=1e-9)


def test_rounding_parts_no_event_from_an_atom_or_a_step():
    def value(atom, step, time):
        prior = bs.BetaStacy(bs.Discrete([atom, 1], [0.4, 0.6]), bs.Steps([step], [9, 2]))
        return prior.update([time, time, 1]).log_marginal_likelihood()

    expected = math.log(0.8 * 1.8 * 1.2 / (2 * 3 * 4))
    for times in np.where(np.eye(3), 0.1 + 0.2, 0.3), np.where(np.eye(3), 0.3, 0.1 + 0.2):
        assert [value(*row) for row in times] == pytest.approx([expected] * 3)


def test_no_data_and_certain_data():
    assert bs.BetaStacy(EXPONENTIAL[0], fading).log_marginal_likelihood() == 0
    certain = bs.BetaStacy(bs.Discrete([2], [1]), 3).update([1, 2, 2], [0, 1, 1])
    assert certain.log_marginal_likelihood() == pytest.approx(0, abs=1e-14)


@pytest.mark.filterwarnings("ignore:.*disagree in scale")
@pytest.mark.parametrize(
    ("mean", "time", "event"),
    [
        (bs.Discrete([1, 2], [0.5, 0.5]), 1.5, 1),
        (bs.Discrete([1, 2], [0.5, 0.5]), 2, 0),
        (stats.uniform(1, 2), 0.5, 1),
        (stats.uniform(1, 2), 4, 0),
        (bs.Weibull(shape=2, scale=1), 0, 1),
        (bs.Gompertz(shape=3, rate=1), 400, 0),  # its hazard overflows
        (bs.PiecewiseExponential([1], [0, 1]), 0.5, 1),
    ],
)
def test_impossible_data(mean, time, event):
    assert bs.BetaStacy(mean).update([time], [event]).log_marginal_likelihood() == -math.inf


def test_an_infinite_density_is_refused():
    with pytest.raises(ValueError, match=r"event at time 0, .* not finite.*bs\.Blend"):
        bs.BetaStacy(bs.Weibull(shape=0.5, scale=1)).update([0, 1]).log_marginal_likelihood()
