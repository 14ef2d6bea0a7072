"""The figure of a tipping point holds its table."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import betastacy as bs

ARMS = bs.fit_groups("years", "died", "arm", data=bs.load_pbc())


def drawn(**options):
    result = bs.tipping_point(ARMS, bs.survival(5), group="placebo", size=500, rng=1, **options)
    ax = bs.plot.tipping_point(result, ax=Figure().subplots())
    return result, ax, [text.get_text() for text in ax.get_xticklabels()]


def test_the_path_is_the_tables_in_points():
    result, ax, ticks = drawn(margin=-0.12)
    thetas = list(result.summaries)[:-1]
    medians = [100 * result.summaries[theta].rows[-1].median for theta in thetas]
    np.testing.assert_allclose(ax.lines[0].get_data(), [thetas, medians])
    assert ax.lines[-2].get_ydata()[0] == pytest.approx(-12)
    assert ax.lines[-1].get_xdata()[0] == result.theta
    assert (ticks[0], ticks[-1]) == ("1", "∞")
    assert "(points)" in ax.get_ylabel()


@pytest.mark.parametrize(("options", "ends"), [({}, ("0", "∞")), ({"lost": []}, ("1", "1"))])
def test_with_no_tipping_point(options, ends):
    _, ax, ticks = drawn(**options)
    assert (ticks[0], ticks[-1]) == ends
    assert len(ax.get_legend().get_texts()) == 1


def test_only_a_tipping_point_will_do():
    with pytest.raises(TypeError, match="result of tipping_point"):
        bs.plot.tipping_point(ARMS)
