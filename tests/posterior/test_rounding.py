"""Times that are asked for, when only rounding parts them from those in the data."""

import pickle

import numpy as np
import pytest

import betastacy as bs

TIME, EVENT = np.array([1, 2, 3, 3, 3]) * 0.3, [1, 1, 0, 0, 0]  # the last is just under 0.9
LATE = 0.1 + 0.2  # just over 0.3


def test_a_horizon_at_the_last_time():
    lo, fitted = bs.lo(TIME, EVENT), bs.fit(TIME, EVENT, counts=[10] * 5)  # enough for no star
    at_last = lo.sample({"x": bs.rmst(TIME[-1])}, 20, rng=1)["x"]
    assert lo.sample({"x": bs.rmst(0.9)}, 20, rng=1)["x"] == pytest.approx(at_last)
    assert lo.sf(0.9) == pytest.approx(0.6)
    assert not fitted.sample(bs.rmst(0.9), 20, rng=1).summary().notes
    assert "*" not in repr(fitted.curve([0.9], 50, rng=1))
    assert fitted.risk_table([0.9, 0.900001]).at_risk.tolist() == [30, 0]
    with pytest.raises(ValueError, match="do not determine"):
        lo.sample(bs.rmst(0.900001))


def test_left_limits_can_be_had():
    model, before = bs.lo([LATE, 1, 2]), np.nextafter(LATE, 0)
    assert model.sf([before, LATE]) == pytest.approx([1, 2 / 3])
    draws = model.sample({"s": bs.survival([before, LATE])}, 20, rng=1)["s"]
    assert (draws[:, 0] == 1).all()
    assert (draws[:, 1] < 1).all()


def test_plain_values_are_tied_only_if_equal():
    model = bs.rubin(1e9 + np.arange(4))
    for one in model, pickle.loads(pickle.dumps(model)):
        assert one.sf(1e9 + 1.5) == pytest.approx(0.5)
        assert one.risk_table([1e9 + 1.5]).at_risk == 2
