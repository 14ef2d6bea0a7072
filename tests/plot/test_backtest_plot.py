"""The figure of a backtest holds its rows."""

import pytest
from matplotlib.figure import Figure

import betastacy as bs


def result(group=None):
    options = {"summary": bs.rmst(8), "cuts": [2, 5], "size": 200, "rng": 1}
    return bs.backtest("years", "died", group, data=bs.load_pbc(), **options)


@pytest.mark.parametrize(
    ("group", "difference", "names"),
    [
        (None, False, ["Forecast"]),
        ("arm", False, ["D-penicillamine", "placebo"]),
        ("arm", True, ["placebo - D-penicillamine"]),
    ],
)
def test_it_draws_the_rows(group, difference, names):
    found = result(group)
    ax = bs.plot.backtest(found, difference=difference, ax=Figure().subplots())
    rows = [row for row in found.rows if bool(row.contrast) == difference]
    bars = [tuple(bar[:, 1]) for bars in ax.collections for bar in bars.get_segments()]
    assert bars == [(row.lower, row.upper) for row in rows if row.cut]
    levels = [line.get_ydata()[0] for line in ax.lines if line.get_linestyle() == "-"]
    assert levels == [row.median for row in rows if row.cut is None]
    assert [text.get_text() for text in ax.get_legend().get_texts()][:-1] == names
    assert [text.get_text() for text in ax.get_xticklabels()] == ["2", "5"]


def test_refusals():
    with pytest.raises(ValueError, match="no groups to compare"):
        bs.plot.backtest(result(), difference=True)
    with pytest.raises(TypeError, match="result of backtest; got Summary"):
        bs.plot.backtest(bs.fit([1, 2]).sample(bs.rmst(1), 10, rng=1).summary())
