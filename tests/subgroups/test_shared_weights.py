"""Subgroups are drawn together: each has its own posterior, and they covary as they overlap."""

import _thread
import itertools
import pickle
import signal
import threading

import numpy as np
import pytest
from reference.montecarlo import SIGMAS, assert_mean, assert_same_law, assert_uncorrelated

import betastacy as bs

WANTED = {
    "rmst": bs.rmst(1),
    "quartile": bs.quantile(0.25),
    "hr": bs.hazard_ratio(),
    "wins": bs.wins(1),
}
DESIGNS = {
    "crude": {},
    "strata": {"strata": ["sex", "site"]},
    "weights": {"weights": "weight"},
    "cluster": {"cluster": "family"},
    "adjust": {"adjust": ["age", "sex"]},
    "counts": {"counts": "count"},
    "entry": {"entry": "entry"},
}


def trial(rng, n):
    arm, sex, site = np.arange(n) % 2, rng.integers(2, size=n), rng.integers(2, size=n)
    age = rng.normal(60, 10, n)
    life, stay = rng.exponential(np.exp(0.3 * arm + 0.8 * site)), rng.uniform(0.5, 5, n)
    time = np.minimum(life, stay)
    return {
        "time": time, "event": life <= stay, "arm": arm, "sex": sex, "site": site, "age": age,
        "old": age > 60 + 6 * sex, "weight": rng.uniform(1, 3, n), "count": rng.integers(1, 4, n),
        "family": np.arange(n) // 3, "entry": time * rng.random(n) * (rng.random(n) < 0.2),
    }  # fmt: skip


def fitted(data, by=("sex", "old"), **options):
    return bs.fit_subgroups("time", "event", "arm", by=by, data=data, **options)


def members(data):
    """Everyone, and each subgroup of `fitted`."""
    levels = itertools.product(["sex", "old"], [0, 1])
    return {None: data["time"] > 0} | {(name, k): data[name] == k for name, k in levels}


def part(whole, key):
    return whole[key] if key else whole.overall


def literal_rmst(time, event, weights):
    """The area to time 1 under Kaplan and Meier's curve, for each row of the weights."""
    order = np.argsort(time)
    time, event, weights = time[order], event[order], weights[:, order]
    at_risk = np.cumsum(weights[:, ::-1], axis=1)[:, ::-1]
    alive = np.cumprod(1 - event * weights / at_risk, axis=1)
    return min(time[0], 1) + alive @ np.diff(np.minimum(time, 1), append=1)


def literal_effects(data, design, size, rng):
    n = data["time"].size
    weights = rng.gamma(data["count"] if design == "counts" else 1, size=(size, n))
    weights = weights[:, data["family"]] if design == "cluster" else weights
    weights *= data["weight"] if design == "weights" else 1
    stratum = (2 * data["sex"] + data["site"]) * (design == "strata")
    for rows in members(data).values():
        effect = 0
        for k, arm in itertools.product(np.unique(stratum[rows]), [0, 1]):
            share = weights[:, rows & (stratum == k)].sum(axis=1) / weights[:, rows].sum(axis=1)
            own = rows & (stratum == k) & (data["arm"] == arm)
            area = literal_rmst(data["time"][own], data["event"][own], weights[:, own])
            effect += (2 * arm - 1) * share * area
        yield effect


@pytest.mark.parametrize(
    ("design", "n"),
    [*((one, 200) for one in ("crude", "strata", "weights", "counts")), ("cluster", 450),
     ("crude", 2400)],
)  # fmt: skip
def test_the_joint_law_is_that_of_shared_exponential_weights(design, n, rng, effort):
    """With 2,400 rows, each subgroup would be pooled if it were drawn alone."""
    data, size = trial(rng, n), 3000 * effort
    drawn = fitted(data, prior=1e-9, **DESIGNS[design]).sample({"x": bs.rmst(1)}, size, rng=rng)
    ours = [part(drawn, key).difference(1, 0)["x"] for key in members(data)]
    theirs = list(literal_effects(data, design, size, rng))
    for i, j in itertools.combinations(range(len(ours)), 2):
        assert_same_law(ours[i] - ours[j], theirs[i] - theirs[j], f"contrast {i}, {j}")
    gaps = [np.arctanh(np.corrcoef(one)[np.triu_indices(5, 1)]) for one in (ours, theirs)]
    assert gaps[0] == pytest.approx(gaps[1], abs=SIGMAS * np.sqrt(2 / size))
    assert min(gaps[0][:4]) > 0.4
    if design != "cluster":
        assert_uncorrelated(ours[1], ours[2])
        assert_uncorrelated(ours[3], ours[4])


@pytest.mark.parametrize("design", DESIGNS)
def test_each_subgroup_has_the_law_of_fit_groups_on_its_rows(design, rng, effort):
    data, size = trial(rng, 300), 3000 * effort
    options = {"prior": bs.BetaStacy(bs.Exponential(median=2), 2), **DESIGNS[design]}
    fit = fitted(data, **options)
    drawn = fit.sample(WANTED, size, rng=rng)
    for key in None, ("sex", 1), ("old", 0):
        rows = {name: column[members(data)[key]] for name, column in data.items()}
        alone = bs.fit_groups("time", "event", "arm", data=rows, **options)
        assert part(fit, key)[1].sf([0.5, 2]) == pytest.approx(alone[1].sf([0.5, 2]))
        ours, theirs = part(drawn, key), alone.sample(WANTED, size, rng=rng)
        for name in WANTED:
            assert_same_law(ours.ratio(1, 0)[name], theirs.ratio(1, 0)[name], f"{name} in {key}")
        assert_same_law(ours[0]["rmst"], theirs[0]["rmst"])


@pytest.mark.parametrize("design", DESIGNS)
def test_a_factor_that_is_given_twice_gets_the_same_draws(design, rng):
    data = trial(rng, 300)
    drawn = fitted(data, {"a": "sex", "b": 1 - data["sex"]}, **DESIGNS[design])
    drawn = drawn.sample(WANTED, 200, rng=1)
    for name in WANTED:
        first, second = (drawn[key].ratio(1, 0)[name] for key in [("a", 0), ("b", 1)])
        assert first == pytest.approx(second)


@pytest.mark.parametrize("design", DESIGNS)
def test_a_subgroup_of_nearly_everyone_follows_the_whole_in_every_summary(design, rng):
    """Its first patient differs, so only the weights can link the two."""
    data = trial(rng, 400)
    fit = fitted(data, {"most": np.arange(400) > 0}, **DESIGNS[design])
    drawn = fit.sample(WANTED, 700, rng=1, workers=2)
    for name in WANTED:
        pair = [one.ratio(1, 0)[name] for one in (drawn.overall, drawn["most", True])]
        assert np.corrcoef(pair)[0, 1] > (0.97 if name == "hr" else 0.93), name


def test_the_hazard_ratio_keeps_its_spread_in_small_risk_sets(rng, effort):
    """With 12 strata, about a quarter of its variance is what the weights alone would lack."""
    data, size = trial(rng, 300) | {"centre": np.arange(300) // 25}, 10_000 * effort
    fit, wanted = fitted(data, "sex", strata="centre"), {"hr": bs.hazard_ratio()}
    both = fit.sample(wanted, size, rng=rng).overall, fit.overall.sample(wanted, size, rng=rng)
    shared, alone = (np.log(one.ratio(1, 0)["hr"]) for one in both)
    assert_same_law(shared, alone)
    assert shared.std() == pytest.approx(alone.std(), rel=0.02 + SIGMAS / np.sqrt(size))


def test_equal_data_in_disjoint_subgroups_are_drawn_apart(rng, effort):
    data = {"time": [1, 2, 3, 4] * 2, "arm": [0, 1] * 4, "site": [0] * 4 + [1] * 4}
    fit = bs.fit_subgroups("time", None, "arm", by="site", data=data, prior=5)
    drawn = fit.sample({"x": bs.rmst(5)}, 4000 * effort, rng=rng)
    assert_uncorrelated(drawn["site", 0][0]["x"], drawn["site", 1][0]["x"])
    assert_mean(drawn["site", 0][0]["x"], fit["site", 0][0].rmst_moments(5).mean)


@pytest.mark.parametrize("options", [{}, {"strata": "site"}, {"weights": "weight"}])
def test_a_subject_in_two_intervals_is_one_patient(options, rng, effort):
    data, size = trial(rng, 200) | {"id": np.arange(200)}, 2000 * effort
    first = data | {"time": data["time"] / 2, "event": data["time"] < 0, "entry": np.zeros(200)}
    second = data | {"entry": first["time"]}
    both = {name: np.r_[first[name], second[name]] for name in data}
    fits = fitted(data, **options), fitted(both, id="id", entry="entry", **options)
    drawn = [one.sample({"x": bs.rmst(1)}, size, rng=rng) for one in fits]
    assert len({tuple(row[-4:] for row in one.summary().rows) for one in drawn}) == 1
    assert_same_law(*(one["sex", 0][0]["x"] - one["old", 0][0]["x"] for one in drawn))


def test_all_subgroups_have_the_default_prior_of_the_whole(rng):
    data = trial(rng, 100)
    fit, whole = fitted(data), bs.fit_groups("time", "event", "arm", data=data)
    assert repr(fit.overall) == repr(whole)
    assert {repr(one.prior) for own in fit.values() for one in own.values()} == {
        repr(whole[0].prior)
    }


def test_draws_depend_on_neither_the_threads_nor_the_other_factors(rng):
    data = trial(rng, 1200)
    one = fitted(data).sample(WANTED, 1100, rng=3)
    other = fitted(data, "old").sample(WANTED, 1100, rng=3, workers=2)
    assert (one["old", True], one.overall) == (other["old", True], other.overall)
    assert one.overall != fitted(data, "old").sample(WANTED, 1100, rng=4).overall


@pytest.mark.parametrize("design", DESIGNS)
def test_copies_give_the_same_draws_and_table(design, rng, tmp_path):
    def saved(thing):
        bs.save(thing, tmp_path / "file")
        return bs.load(tmp_path / "file")

    fit = fitted(trial(rng, 200), time_unit="years", **DESIGNS[design])
    drawn = fit.sample(WANTED, 20, rng=1)
    summary = drawn.summary()
    for copied in saved, lambda thing: pickle.loads(pickle.dumps(thing)):
        again = copied(fit).sample(WANTED, 20, rng=1)
        assert again == drawn
        for one in again.summary(), copied(drawn).summary(), copied(summary):
            assert (one.to_dict(), one.table()) == (summary.to_dict(), summary.table())
    assert repr(saved(fit["sex", 1])) == repr(fit["sex", 1])


def test_ctrl_c_stops_every_subgroup(rng):
    fit, chunks, threads = fitted(trial(rng, 100)), [], threading.active_count()

    def interrupt(values):
        chunks.append(values.size)
        if next(calls) == 0:
            _thread.interrupt_main()
        return values

    calls, handler = itertools.count(), signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            fit.sample(bs.functional(interrupt, np.sign), 10**6, rng=1, workers=2)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert sum(chunks) < 10**6
    assert threading.active_count() == threads


def test_wins_are_refused_where_they_could_not_share_the_weights(rng):
    with pytest.raises(ValueError, match="too high for wins in subgroups"):
        fitted(trial(rng, 100), prior=1e5).sample(bs.wins(1), 10)
