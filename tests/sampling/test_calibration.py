"""Simulation-based calibration of the update and the samplers together."""

import numpy as np
import pytest
from reference import literal
from reference.calibration import assert_uniform, draw_from, draw_prior, rank
from reference.cases import EXPONENTIAL, Case, fading, weibull
from reference.closed_forms import Truth

import betastacy as bs

PRIORS = {
    "constant": Case(EXPONENTIAL, 3, horizon=10),
    "steps": Case(weibull(1.5, 9), bs.Steps([4, 9], [12, 1, 4]), horizon=10),
    "callable": Case(weibull(0.8, 9), fading, horizon=10),
    "blend": Case(EXPONENTIAL, 5, atoms={0: 0.1, 3: 0.2, 8: 0.2}, horizon=10),
}


@pytest.mark.filterwarnings("ignore:The prior mean .* disagree in scale")
@pytest.mark.parametrize(
    ("name", "method"), [*((name, "exact") for name in PRIORS), ("blend", "bootstrap")]
)
def test_ranks_are_uniform(name, method, rng, effort):
    prior = PRIORS[name]
    wanted = {"rmst": bs.rmst(10), "mean": bs.mean(), "median": bs.median()}
    ranks = []
    for g in draw_prior(prior.truth, (250 if name == "callable" else 800) * effort, rng):
        # Whole censoring times tie with the prior's atoms and with each other.
        time, limit = draw_from(g, 12, rng), np.ceil(rng.exponential(14, 12))
        posterior = prior.model.update(np.minimum(time, limit), time <= limit)
        draws = posterior.sample(wanted, 15, method=method, rng=rng)
        true = g.rmst(10), g.mean(), g.quantile(0.5)
        ranks.append([rank(*pair, rng) for pair in zip(true, draws.values(), strict=True)])
    for key, column in zip(wanted, np.transpose(ranks), strict=True):
        assert_uniform(column, key)


def test_the_precision_as_printed_fails_on_tied_data(rng):
    """The same data go through the literal bootstrap with each form of c*, and the library's."""
    atoms = {1: 0.6, 2: 0.3, 3: 0.1}
    prior = Case(None, 10, atoms=atoms, horizon=3)
    ranks = {"printed": [], "corrected": [], "library": []}
    for g in draw_prior(prior.truth, 600, rng):
        time = draw_from(g, 10, rng)
        truth = Truth(None, 10, time, points=list(atoms), masses=list(atoms.values()))
        library = prior.model.update(time).sample(bs.mean(), 9, method="bootstrap", m=250, rng=rng)
        draws = {
            "printed": literal.bootstrap(truth, 250, 9, rng, printed=True).mean(),
            "corrected": literal.bootstrap(truth, 250, 9, rng).mean(),
            "library": library["mean"],
        }
        for key, values in draws.items():
            ranks[key].append(rank(g.mean(), values, rng))
    assert_uniform(ranks["corrected"])
    assert_uniform(ranks["library"])
    with pytest.raises(AssertionError, match="spread"):
        assert_uniform(ranks["printed"])
