"""Models, functionals and results survive transport between processes."""

import pickle

import numpy as np
import pytest
from reference.cases import CASES
from scipy import stats
from studies import PRIOR, RMST

import betastacy as bs


def transported(thing):
    return pickle.loads(pickle.dumps(thing))


class TestTransport:
    @pytest.mark.parametrize(
        "make",
        [
            *(
                lambda name=name: CASES[name].model
                for name in ("prior", "varying", "steps", "blend")
            ),
            lambda: bs.BetaStacy(stats.lomax(3, scale=9)).update([1, 2], entry=[0, 1.5]),
            lambda: bs.fit([1, 2, np.nan], counts=[0.5, 2, 1], missing="drop"),
            lambda: bs.lo([1, 2, 6], [1, 0, 1]),
            lambda: bs.rubin([-1, 2, 6]),
            lambda: bs.Mixture.robust(PRIOR).update([1, 2]),
            lambda: bs.Mixture.from_hyperprior(lambda c: PRIOR.with_precision(c), c=[1, 5]),
            lambda: bs.fit_competing([1, 2, 3], [2, 0, 7]),
            lambda: bs.fit_groups([1, 2, 3], group=["a", "b", "a"]),
        ],
    )
    def test_models_and_their_results(self, make):
        model = make()
        copy = transported(model)
        assert repr(copy) == repr(model)
        original, again = (one.sample(RMST, 50, rng=1) for one in (model, copy))
        assert transported(again).summary().rows == original.summary().rows
        assert str(transported(again.summary())) == str(original.summary())
        if hasattr(model, "update"):
            more = [4], [2 if hasattr(model, "causes") else 1]
            assert copy.update(*more).sf(5) == model.update(*more).sf(5)

    def test_functionals(self):
        wanted = [
            bs.survival([1, 2], given=0.5), bs.rmst(3, start=1), bs.time_lost(3, 2), bs.mean(),
            bs.incidence(3, 7), bs.variance(), bs.moment(2), bs.median(), bs.quantile(0.2),
            bs.residual_life(1), bs.expectation(np.sqrt), bs.functional(np.add, np.sin, np.cos),
        ]  # fmt: skip
        risks = bs.fit_competing([1, 2, 3], [2, 0, 7])
        first, second = (
            risks.sample(wanted, 50, rng=1),
            risks.sample(transported(wanted), 50, rng=1),
        )
        assert all(np.array_equal(first[one.name], second[one.name]) for one in wanted)
