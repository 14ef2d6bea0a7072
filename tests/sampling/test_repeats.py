"""A model keeps the job of a small request that is repeated. That must never show in the draws."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest

import betastacy as bs

PBC = bs.load_pbc()
EVERYDAY = [bs.rmst(10), bs.survival([2, 5, 10]), bs.median()]


def fresh():
    return bs.fit(PBC["years"], PBC["died"])


@pytest.mark.parametrize("wanted", [bs.rmst(10), bs.median(), bs.variance(), EVERYDAY])
@pytest.mark.parametrize(
    "options", [{}, {"method": "exact"}, {"method": "bootstrap"}, {"population": 400}]
)
def test_a_used_model_draws_as_a_new_one(wanted, options):
    used = fresh()
    for seed, size in enumerate([1, 1, 512, 7, 1, 2000, 33, 33, 1]):
        ours, new = (one.sample(wanted, size, rng=seed, **options) for one in (used, fresh()))
        assert ours == new
        assert str(ours.summary()) == str(new.summary())


def test_another_request_gets_its_own_job():
    used = fresh()
    for wanted, method in (bs.rmst(5), "auto"), (bs.rmst(6), "auto"), (bs.rmst(6), "exact"):
        for _ in range(3):
            ours, new = (one.sample(wanted, 5, rng=1, method=method) for one in (used, fresh()))
            assert ours == new


def test_a_users_function_is_called_afresh():
    used, factor = fresh(), [1.0]
    wanted = bs.expectation(lambda t: factor[0] * t)
    for factor[0] in 1, 2, 3, 4:
        assert used.sample(wanted, 3, rng=1) == fresh().sample(wanted, 3, rng=1)


def test_threads_may_share_a_model():
    used = fresh()
    with ThreadPoolExecutor(4) as pool:
        drawn = list(pool.map(lambda seed: used.sample(EVERYDAY, 300, rng=seed), range(100)))
    assert drawn == [fresh().sample(EVERYDAY, 300, rng=seed) for seed in range(100)]


def test_a_used_model_pickles_and_copies():
    used = fresh()
    *_, draws = (used.sample(EVERYDAY, 2, rng=1) for _ in range(3))
    for one in pickle.loads(pickle.dumps(used)), copy.deepcopy(used):
        assert one.sample(EVERYDAY, 2, rng=1) == draws
