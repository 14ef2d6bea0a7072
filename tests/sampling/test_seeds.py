"""The data join the seed: other data get independent draws, and the same data the same."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference.montecarlo import assert_uncorrelated

import betastacy as bs

pytestmark = pytest.mark.filterwarnings("ignore::betastacy.BetaStacyWarning")

SIZE = 3000


def study(rng, n=120):
    life, end = rng.exponential(2, n), rng.uniform(2, 6, n)
    return {
        "time": np.minimum(life, end),
        "event": life <= end,
        "cause": (life <= end) * rng.integers(1, 3, n),
        "arm": np.arange(n) % 2,
        "x": rng.normal(size=n),
        "w": rng.uniform(1, 2, n),
        "stage": rng.integers(3, size=n),
        "pair": np.arange(n) // 2,
        "entry": np.minimum(life, end) * rng.choice([0, 0.3], n),
    }


def plain(data, **options):
    return bs.fit("time", "event", data=data, **options)


def area(model, unit, **options):
    return model.sample({"r": bs.rmst(2 * unit)}, SIZE, rng=1, **options)["r"] / unit


def gain(data, unit, summary=bs.rmst, **design):
    arms = bs.fit_groups("time", "event", "arm", data=data, **design)
    drawn = arms.sample({"r": summary(2 * unit)}, SIZE, rng=1).difference(1, 0)["r"]
    return drawn / unit if summary is bs.rmst else drawn


def torn(unit):
    """Its components are so alike before the end of follow-up, and so unlike after it, that the
    choice between them is nearly all of a late summary's variance."""
    rates = ([0.5 / unit, late / unit] for late in (1e-3, 10))
    means = (bs.PiecewiseExponential([6 * unit], one) for one in rates)
    return bs.Mixture([bs.BetaStacy(mean, 300) for mean in means], weigh_by="mean")


def atoms(model, unit):
    batches = model.sample_atoms(SIZE, horizon=30 * unit, rng=1)
    return np.concatenate([(np.minimum(x / unit, 30) * w).sum(1) for x, w in batches])


def late_wins(data, unit):
    arms = bs.Groups({0: plain(data, prior=torn(unit)), 1: plain(data)})
    return arms.sample({"m": bs.rmst(30 * unit), "w": bs.wins(unit)}, 600, rng=1)[0]["m"] / unit


def forecast(data, unit):
    looks = [bs.Look(time=20 * unit, success=0.9)]
    trial = bs.Trial({"a": 120}, accrual=unit, looks=looks, summary=bs.survival(unit), goal=0.5)
    time, now = np.minimum(data["time"], 2 * unit), 2 * unit
    event, enrolled = data["time"] < now, np.zeros(120)
    return trial.forecast(time, event, enrolled=enrolled, now=now, size=SIZE, rng=1).events(2 * now)


WAYS = {
    "auto": lambda d, u: area(plain(d), u),
    "exact": lambda d, u: area(plain(d), u, method="exact"),
    "bootstrap": lambda d, u: area(plain(d), u, method="bootstrap", m=40),
    "grid": lambda d, u: area(plain(d), u, method="grid", grid_size=20),
    "population": lambda d, u: area(plain(d), u, population=1000),
    "lo": lambda d, u: area(bs.lo("time", "event", data=d), u),
    "rubin": lambda d, u: bs.rubin(d["time"] - u).sample(bs.mean(), SIZE, rng=1)["mean"] / u,
    "entry": lambda d, u: area(plain(d, entry="entry"), u),
    "counts": lambda d, u: area(plain(d, counts="w"), u),
    "causes": lambda d, u: area(bs.fit_competing("time", "cause", data=d), u),
    "predict": lambda d, u: plain(d).predict(SIZE, rng=1) / u,
    "atoms": lambda d, u: atoms(plain(d), u),
    "mixture": lambda d, u: plain(d, prior=torn(u)).sample(
        {"s": bs.survival(30 * u, given=6 * u)}, SIZE, rng=1
    )["s"],
    "mixture's predictions": lambda d, u: plain(d, prior=torn(u)).predict(given=6 * u, rng=1) / u,
    "mixture with wins": late_wins,
    "forecast": forecast,
    "groups": gain,
    "wins": lambda d, u: gain(d, u, bs.wins),
    "weights": lambda d, u: gain(d, u, weights="w"),
    "weighted atoms": lambda d, u: atoms(plain(d, weights="w"), u),
    "strata": lambda d, u: gain(d, u, strata="stage"),
    "strata and entry": lambda d, u: gain(d, u, strata="stage", entry="entry"),
    "adjust": lambda d, u: gain(d, u, adjust="x"),
    "cluster": lambda d, u: gain(d, u, cluster="pair"),
}
BY_ROW = {"cluster"}  # whose weights go to the clusters in order of appearance


@pytest.mark.parametrize("way", WAYS)
def test_other_data_get_independent_draws(way, rng):
    assert_uncorrelated(*(WAYS[way](study(rng), 1) for _ in range(2)))


@pytest.mark.parametrize("way", WAYS)
def test_so_do_data_that_differ_only_slightly(way, rng):
    """Over very different data, two walks can fall out of step and pass for independent."""
    data = study(rng)
    nudged = data["time"] * (1 + 2e-6 * rng.random(120))
    assert_uncorrelated(WAYS[way](data, 1), WAYS[way](data | {"time": nudged}, 1))


@pytest.mark.parametrize("way", WAYS)
def test_the_order_of_rows_and_the_unit_of_time_change_nothing(way, rng):
    data, order, unit = study(rng), rng.permutation(120), 365.25
    other = data | {"time": data["time"] * unit, "entry": data["entry"] * unit}
    if way not in BY_ROW:
        other = {name: values[order] for name, values in other.items()}
    assert_allclose(WAYS[way](other, unit), WAYS[way](data, 1), rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("unit", [1 / 365.25, 1 / 7, 1 / 30.4375, 86_400, 1e-9, np.pi])
def test_round_shares_of_the_last_time_survive_a_change_of_unit(unit):
    days = np.arange(1, 4097.0)
    assert_allclose(area(bs.fit(days * unit), 900 * unit), area(bs.fit(days), 900))


@pytest.mark.parametrize("n", [30, 20_000])
def test_one_other_status_is_enough(n, rng):
    data = study(rng, n)
    other = data | {"event": data["event"] ^ (np.arange(n) == 7)}
    assert_uncorrelated(area(plain(data), 1), area(plain(other), 1))


def test_one_control_group_does_not_tie_two_weighted_studies(rng):
    first, second = study(rng), study(rng)
    second = {k: np.where(first["arm"], second[k], first[k]) for k in first}
    fits = (bs.fit_groups("time", "event", "arm", data=d, weights="w") for d in (first, second))
    assert_uncorrelated(*(one.sample({"r": bs.rmst(2)}, rng=1)[1]["r"] for one in fits))


def test_another_prior_keeps_the_random_numbers(rng):
    data = study(rng)
    priors = 1, 2, bs.BetaStacy(bs.Weibull(shape=2, scale=3))
    assert np.corrcoef([area(plain(data, prior=one), 1) for one in priors]).min() > 0.99
