"""Functionals survive transport between processes. tests/common checks the models."""

import pickle

import numpy as np

import betastacy as bs


def test_functionals_draw_the_same_after_pickling():
    wanted = [
        bs.survival([1, 2], given=0.5), bs.rmst(3, start=1), bs.time_lost(3, 2), bs.mean(),
        bs.incidence(3, 7), bs.variance(), bs.moment(2), bs.median(), bs.quantile(0.2),
        bs.residual_life(1), bs.expectation(np.sqrt), bs.functional(np.add, np.sin, np.cos),
    ]  # fmt: skip
    risks = bs.fit_competing([1, 2, 3], [2, 0, 7])
    first, second = (
        risks.sample(wanted, 50, rng=1),
        risks.sample(pickle.loads(pickle.dumps(wanted)), 50, rng=1),
    )
    assert all(np.array_equal(first[one.name], second[one.name]) for one in wanted)
