"""Wins, the net benefit and the win ratio."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import multipliers
from reference.montecarlo import assert_mean, assert_moments, assert_same_law

import betastacy as bs

pytestmark = pytest.mark.filterwarnings("ignore::betastacy.BetaStacyWarning")

PBC = bs.load_pbc()
DRUG, PLACEBO = "D-penicillamine", "placebo"


def test_the_pbc_trial(rng, effort):
    """The groups are independent, so the mean wins are those of the Kaplan–Meier curves."""
    arms = bs.fit_groups("years", "died", "arm", data=PBC, prior=1e-9)
    draws = arms.sample(bs.wins(10), 20_000 * effort, rng=rng)
    assert_mean(draws[DRUG]["wins(10)"], 0.389316)
    assert_mean(draws[PLACEBO]["wins(10)"], 0.416367)
    benefit = draws.difference(DRUG, PLACEBO)["wins(10)"]
    assert_mean((benefit + 0.027051) ** 2, 0.0775**2, "variance", slack=0.05 * 0.0775**2)


def test_wins_come_from_the_same_paths_as_the_other_summaries():
    """With atoms only at 1, 2 and 3, the survival at those times is the whole path."""
    prior = bs.BetaStacy(bs.Discrete([1, 2, 3], [0.2, 0.3, 0.5]), 2)
    arms = bs.Groups({"a": prior.update([1, 2, 2]), "b": prior.update([1 + 1e-12, 2], [1, 0])})
    wanted = {"s": bs.survival([1, 2, 3]), "wins": bs.wins([2.5, 0.5, 1, 3]), "mean": bs.mean()}
    draws = arms.sample(wanted, 700, rng=1)
    for own, other in "ab", "ba":
        falls = -np.diff(draws[other]["s"], prepend=1)
        total = np.cumsum(falls * draws[own]["s"], axis=1)
        expected = np.c_[total[:, 1], np.zeros(700), total[:, 0], total[:, 2]]
        assert_allclose(draws[own]["wins"], expected, atol=1e-15)
        assert_allclose(draws[other]["mean"], falls @ [1, 2, 3])


def test_several_wins_keep_their_names_and_places_among_the_other_summaries():
    arms = bs.fit_groups("years", "died", "arm", data=PBC)
    wanted = {"late": bs.wins(8), "rmst": bs.rmst(5), "early": bs.wins([4, 2])}
    apart = arms.sample(wanted, 600, rng=1)
    as_one = arms.sample({"wins": bs.wins([8, 4, 2]), "rmst": bs.rmst(5)}, 600, rng=1)
    for label, draws in apart.items():
        assert list(draws) == list(wanted)
        assert_array_equal(np.c_[draws["late"], draws["early"]], as_one[label]["wins"])
        assert_array_equal(draws["rmst"], as_one[label]["rmst"])


def test_every_pair_is_a_win_a_loss_or_a_tie_across_many_windows(rng):
    arms = bs.fit_groups(rng.exponential(size=1500), group=np.arange(1500) % 2, prior=30)
    draws = arms.sample({"wins": bs.wins(2), "alive": bs.survival(2)}, 100, rng=rng)
    ties = draws[0]["alive"] * draws[1]["alive"]
    assert_allclose(draws[0]["wins"] + draws[1]["wins"] + ties, 1, rtol=1e-6)


VARYING = bs.BetaStacy(bs.Weibull(shape=1.5, scale=3), lambda t: 1 + t).update([1, 2, 4], [1, 1, 0])
MIXTURE = bs.Mixture([bs.BetaStacy(bs.Exponential(median=m), 3) for m in (1, 6)]).update([2])
RISKS = bs.fit_competing([0.5, 2, 2, 3], [1, 2, 0, 1])


@pytest.mark.parametrize(
    ("first", "second", "options"),
    [
        (VARYING, MIXTURE, {}),
        (RISKS, bs.rubin([-1, 2, 2, 5]), {}),
        (VARYING, RISKS, {"method": "bootstrap", "m": 8}),
        (VARYING, bs.rubin([1, 2, 5]), {"population": 9}),
        (bs.fit([1, 2, 3], weights=[1, 2, 3]), VARYING, {}),
    ],
)
def test_against_paths_drawn_one_group_at_a_time(first, second, options, rng, effort):
    size = 1000 * effort
    paths = (
        [
            path
            for batch in model.sample_atoms(size, horizon=4, rng=rng, **options)
            for path in zip(*batch, strict=True)
        ]
        for model in (first, second)
    )
    literal = np.array(
        [
            [multipliers.wins(a, b, 4), multipliers.wins(b, a, 4)]
            for a, b in zip(*paths, strict=True)
        ]
    )
    draws = bs.Groups({0: first, 1: second}).sample({"w": bs.wins(4)}, 4 * size, rng=rng, **options)
    assert_same_law(draws[0]["w"], literal[:, 0])
    assert_same_law(draws.difference(0, 1)["w"], literal[:, 0] - literal[:, 1])


def test_the_other_summaries_keep_their_law(rng):
    arms = bs.Groups({0: VARYING, 1: MIXTURE})
    draws = arms.sample({"wins": bs.wins(2), "rmst": bs.rmst(5)}, 10_000, rng=rng)
    for label, model in arms.items():
        mean, sd = model.rmst_moments(5)
        assert_moments(draws[label]["rmst"], (mean, sd**2))


def test_two_mixtures_pick_their_components_independently(rng):
    """Each component is all but certain of its time, so a draw shows which one it took."""
    chances = {0: [0.2, 0.5, 0.3], 1: [0.6, 0, 0.4]}
    times = {0: [1, 3, 5], 1: [2, 3, 4]}
    arms = {
        k: bs.Mixture([bs.BetaStacy(bs.Discrete([t], [1])) for t in times[k]], chances[k])
        for k in chances
    }
    size = 20_000
    draws = bs.Groups(arms).sample({"wins": bs.wins(9), "time": bs.mean()}, size, rng=rng)
    first, second = draws[0]["time"], draws[1]["time"]
    assert np.array_equal(draws[0]["wins"], first > second)
    seen = [[np.mean((first == a) & (second == b)) for b in times[1]] for a in times[0]]
    expected = np.outer(chances[0], chances[1])
    assert (abs(seen - expected) <= 5 * np.sqrt(expected * (1 - expected) / size)).all()


def test_wins_need_two_groups_whose_curves_reach_the_horizon():
    with pytest.raises(ValueError, match=r"wins\(1\) compares two groups"):
        VARYING.sample(bs.wins(1))
    with pytest.raises(ValueError, match="two groups, but there are 3"):
        bs.Groups(dict.fromkeys("abc", VARYING)).sample(bs.wins(1))
    with pytest.raises(ValueError, match=r"do not determine 'wins\(5\)' past time 2"):
        bs.Groups({0: VARYING, 1: bs.lo([1, 2], [1, 0])}).sample(bs.wins(5))


def test_both_groups_wins_are_starred_past_either_follow_up():
    arms = bs.fit_groups("years", "died", "arm", data=PBC)
    between = (arms[DRUG].last_time + arms[PLACEBO].last_time) / 2
    rows = arms.sample(bs.wins([10, between]), 100, rng=1).summary().rows
    assert [row.prior_tail for row in rows] == [False, True] * 3
