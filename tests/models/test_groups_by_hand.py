"""Fits that are put into one `Groups` share only what came from one call."""

import pickle

import numpy as np
import pytest
from reference.montecarlo import assert_uncorrelated

import betastacy as bs

TIME = np.r_[[np.nan] * 3, np.arange(1.0, 81)]
ARM, PAIR = np.arange(83) % 2, np.arange(83) // 2
EVENT = PAIR % 3 > 0


@pytest.fixture(params=["as they are", "pickled", "saved"])
def together(request, tmp_path):
    def moved(model):
        if request.param == "saved":
            bs.save(model, tmp_path / "model")
            return bs.load(tmp_path / "model")
        return pickle.loads(pickle.dumps(model)) if request.param == "pickled" else model

    return lambda *models: bs.Groups(dict(enumerate(map(moved, models))))


def summary_of(groups):
    return groups.sample(bs.rmst(9), 20, rng=1).summary()


def test_each_call_counts_its_dropped_rows_once(together):
    first, second = (bs.fit_groups(TIME, EVENT, ARM, missing="drop") for _ in range(2))
    more = first[1].update(TIME[1:], EVENT[1:], missing="drop")
    for models, dropped in [
        ([first[0], first[1]], 3),
        ([first[0], second[1]], 6),
        ([first[0], first[1], bs.fit([1, 2])], 3),
        ([first[0], more], 5),
        ([*first.values(), *second.values()], 6),
    ]:
        assert summary_of(together(*models)).to_dict()["dropped"] == dropped


def test_the_reasons_of_two_calls_are_told_apart(together):
    first, second = (bs.fit_groups(TIME, EVENT, ARM, missing="drop") for _ in range(2))
    assert str(summary_of(together(first[0], second[1]))).count("time is missing (3 rows)") == 2
    assert str(summary_of(together(*first.values()))).count("time is missing (3 rows)") == 1


def test_only_groups_of_one_fit_share_their_weights(together, rng):
    first, second = (
        bs.fit_groups(TIME, EVENT, ARM, cluster=PAIR, missing="drop") for _ in range(2)
    )
    models = together(first[0], first[1], second[0], second[1])
    draws = [one["m"] for one in models.sample({"m": bs.rmst(80)}, 3000, rng=rng).values()]
    for i, j in (0, 1), (2, 3):
        assert np.corrcoef(draws[i], draws[j])[0, 1] > 0.8
    for i, j in (0, 2), (0, 3), (1, 3):
        assert_uncorrelated(draws[i], draws[j])
