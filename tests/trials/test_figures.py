"""The figures of trials show the numbers of their results."""

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest

import betastacy as bs

LOOKS = [bs.Look(time=8, futility=0.4), bs.Look(events=30, success=0.9)]
TRIAL = bs.Trial({"new": 40}, accrual=6, looks=LOOKS, summary=bs.rmst(6), goal=4.5, draws=200)
TRUTH = bs.Exponential(median=10)


@pytest.fixture(autouse=True)
def no_screen():
    matplotlib.use("Agg")
    yield
    plt.close("all")


def test_stopping():
    study = TRIAL.simulate(TRUTH, 200, rng=1)
    heights = [bar.get_height() for bar in bs.plot.stopping(study).patches]
    shown = [shares for shares in study.stops.values() if shares.any()]
    assert heights == pytest.approx(np.concatenate(shown))


def test_power():
    found = TRIAL.find_size(TRUTH, 0.8, 200, rng=1)
    curve = bs.plot.power(found).lines[0].get_xydata()
    assert np.array_equal(curve, np.column_stack([found.sizes, found.powers]))


@pytest.mark.filterwarnings("ignore:There are too few events to tell")
def test_forecast():
    outlook = TRIAL.forecast([1, 2, 2], [1, 1, 0], enrolled=[1, 0.5, 1], now=3, size=200, rng=1)
    ax = bs.plot.forecast(outlook, until=20)
    assert ax.lines[0].get_xydata().tolist() == [[0, 0], [2, 1], [2.5, 2], [3, 2]]
    assert ax.lines[1].get_xydata()[-1].tolist() == [20, np.median(outlook.events(20))]
    assert "The tail gives" in ax.get_title("left")
    with pytest.raises(ValueError, match="must be after now"):
        bs.plot.forecast(outlook, until=2)


def test_a_forecast_in_dates_with_no_design():
    joined = ["2024-01-01", "2024-01-11", "2024-01-21"]
    given = {"enrolled": joined, "now": "2024-01-31", "total": 30, "size": 99, "rng": 1}
    ax = bs.plot.forecast(bs.forecast([9, 20, 10], [1, 0, 0], **given), until="2024-06-01")
    assert ax.lines[0].get_xdata()[1] == np.datetime64("2024-01-10")
    assert ax.get_title("left").endswith("by 2024-06-01\nThere are too few events to tell")


def test_the_wrong_result():
    with pytest.raises(TypeError, match=r"must come from Trial\.find_size"):
        bs.plot.power(TRIAL.simulate(TRUTH, 10))
