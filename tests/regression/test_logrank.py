"""The log-rank test, against R, lifelines and SciPy."""

import numpy as np
import pytest
from lifelines.statistics import multivariate_logrank_test
from numpy.testing import assert_allclose
from regression_studies import invented, public, rotterdam
from scipy import stats

import betastacy as bs


def arms(frame, **options):
    return bs.fit_groups("time", "event", "group", data=frame, **options)


@pytest.mark.parametrize(("strata", "expected"), [(None, 9.965666), ("node4", 10.10803)])
def test_the_values_of_r(strata, expected):
    test = bs.fit_groups("days", "died", "arm", data=public("colon"), strata=strata).logrank()
    assert_allclose(test, [expected, 1, stats.chi2.sf(expected, 1)], rtol=3e-6)


@pytest.mark.parametrize("grain", [None, 0.5, 20])
@pytest.mark.parametrize("groups", [2, 4])
def test_the_values_of_lifelines(grain, groups):
    frame = invented(90, groups, grain, groups)
    theirs = multivariate_logrank_test(frame["time"], frame["group"], frame["event"])
    expected = theirs.test_statistic, theirs.degrees_of_freedom, theirs.p_value
    assert_allclose(arms(frame).logrank(), expected, rtol=1e-9)


def test_delayed_entry_by_hand():
    """At 2, one of a and one of b are at risk. At 3, one of a and two of b; then a is alone."""
    groups = bs.fit_groups([2, 5, 3, 4], [1, 1, 1, 0], list("aabb"), entry=[0, 2, 0, 2.5])
    assert groups.logrank().statistic == pytest.approx((1 / 2 - 1 / 3) ** 2 / (1 / 4 + 2 / 9))


def test_a_cause_counts_and_priors_make_no_other_difference():
    frame = invented(120, grain=0.5)
    frame["cause"] = frame["event"] * (1 + frame.index % 2)
    risks = bs.fit_competing("time", "cause", group="group", data=frame)
    assert risks.logrank(cause=2) == arms(frame.assign(event=frame["cause"] == 2)).logrank()
    robust = bs.Mixture.robust(bs.fit([1, 2, 3, 8]))
    assert risks.logrank() == arms(frame).logrank() == arms(frame, prior=robust).logrank()
    counted = arms(frame, counts=1 + frame.index % 3).logrank()
    assert_allclose(counted, arms(frame.loc[frame.index.repeat(1 + frame.index % 3)]).logrank())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"weights": "weights"}, "wrong with weights"),
        ({"cluster": "cluster", "strata": "strata"}, "wrong with strata and cluster"),
        ({"adjust": "age"}, "wrong with adjust"),
        ({"prior": bs.fit([1, 2, 3])}, "wrong with earlier subjects"),
        ({"strata": "group"}, "never have subjects at risk at the same time in one stratum"),
    ],
)
def test_it_is_refused_where_it_would_be_wrong(options, words):
    with pytest.raises(ValueError, match=words):
        arms(invented(200), **options).logrank()


def test_it_needs_events_and_the_groups_own_subjects():
    with pytest.raises(ValueError, match="needs events"):
        bs.fit_groups([1, 2, 3, 4], np.zeros(4), list("abab")).logrank()
    with pytest.raises(ValueError, match="wrong with a Cox model"):
        rotterdam().compare("hormon").logrank()
