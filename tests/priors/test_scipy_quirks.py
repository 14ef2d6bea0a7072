"""What SciPy's distributions do that one might not expect."""

import pickle

import numpy as np
import pytest
from scipy import stats

import betastacy as bs


def test_a_support_that_starts_below_zero_by_rounding():
    mean, times = stats.truncnorm(-0.7 / 0.3, np.inf, loc=0.7, scale=0.3), [0, 0.01, 0.7, 1.5]
    assert -1e-15 < mean.support()[0] < 0
    assert bs.BetaStacy(mean).sf(times) == pytest.approx(mean.sf(times), rel=1e-8)
    with pytest.raises(ValueError, match="Truncate it at 0"):
        bs.BetaStacy(stats.truncnorm(-2.34, np.inf, loc=0.7, scale=0.3))


@pytest.mark.skipif(not hasattr(stats, "make_distribution"), reason="needs SciPy 1.15")
def test_a_model_pickles_though_its_distribution_does_not():
    mean = 3 * stats.make_distribution(stats.gamma)(a=2)
    model = bs.BetaStacy(mean, 5).update([1, 4, 9], [1, 1, 0])
    copy = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(model))))
    assert repr(copy) == repr(model)
    assert copy.update([2]).sample(bs.mean(), 9, rng=1) == model.update([2]).sample(
        bs.mean(), 9, rng=1
    )
    assert copy.log_marginal_likelihood() == pytest.approx(model.log_marginal_likelihood(), 1e-5)
    assert bs.BetaStacy(copy.prior_mean).sf(4) == pytest.approx(mean.ccdf(4))
    assert model.prior_mean is mean
