"""The quick ways of coding, ordering and fitting a study's rows, against plain ones."""

import numpy as np
import pytest

import betastacy as bs
from betastacy._data._columns import ranked
from betastacy._data._design import numbered
from betastacy._data._recurrences import _in_order
from betastacy._posterior._propensities import fitted

COLUMNS = {
    "none": np.zeros(0, int),
    "flags": np.array([True, False, True]),
    "all of a narrow type": np.arange(127, -129, -1).astype(np.int8),
    "the largest": np.iinfo(np.int64).max - np.array([0, 2, 0, 1]),
    "far apart": np.array([2**62, -(2**62), 5, 2**62]),
    "few floats": np.array([0.5, -1, 0.5, 3]),
    "many floats": np.arange(500) * 37 % 101 / 2,
}


@pytest.mark.parametrize("values", COLUMNS.values(), ids=COLUMNS)
def test_values_are_ranked_and_numbered(values):
    distinct, codes = ranked(values)
    assert distinct.dtype == values.dtype
    assert distinct.tolist() == sorted(set(values.tolist()))
    assert np.array_equal(distinct[codes], values)
    seen = list(dict.fromkeys(values.tolist()))
    assert numbered(values).tolist() == [seen.index(one) for one in values.tolist()]


@pytest.mark.parametrize("by_time", [False, True])
def test_recurrent_rows_are_sorted_by_every_key(by_time, rng):
    subject, time, other = rng.integers([[40], [6], [2]], size=(3, 500))
    time = np.sort(time) / 2 if by_time else time / 2
    rows = np.flatnonzero(rng.random(500) < 0.9)
    expected = sorted(rows.tolist(), key=lambda i: (subject[i], time[i], other[i]))
    assert _in_order(rows, subject, time, None, other).tolist() == expected


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("strata", [1, 3, 300])
def test_a_study_is_in_order_with_ties_by_rounding(strata, rng):
    n = 2000
    whole, event, group, stratum = rng.integers([[8], [2], [3], [strata]], size=(4, n))
    time = np.where(rng.random(n) < 0.8, (whole + 2) * (1 + 1e-9 * rng.random(n)), whole + 2.5)
    entry, weights = rng.integers(2, size=n) * (whole + 1), rng.integers(3, size=n)
    fit = bs.fit_groups(time, event, group, entry=entry, strata=stratum, weights=weights)
    study, kept = fit[0]._law.weighting, np.flatnonzero(weights).tolist()
    expected = [(group[i], round(time[i], 3), -event[i], stratum[i], i) for i in kept]
    expected += [(group[i], entry[i], 1, stratum[i], i) for i in kept if entry[i]]
    groups, times, kinds, layers, source = np.array(sorted(expected)).T
    assert np.array_equal(study.source, source)
    assert np.array_equal(study.rows["status"], -kinds)
    assert np.array_equal(study.rows["late"], entry[study.source] > 0)
    assert np.array_equal(np.diff(study.rows["time"]) == 0, np.diff(times) == 0)
    for i, last in enumerate(study.rows["last"]):
        later = kinds[i + 1 :][((groups == groups[i]) & (layers == layers[i]))[i + 1 :]]
        assert last == (np.sum(later == 1) == np.sum(later < 1))


@pytest.mark.parametrize("groups", [2, 7])
def test_the_propensities_have_no_score_and_the_plain_hessian(groups, rng):
    x = np.column_stack([np.ones(5000), rng.normal(size=(5000, 2))])
    group, size = rng.integers(groups, size=5000), rng.lognormal(size=5000)
    fit = fitted(x, group, size)
    p, members = fit.chances[:, 1:], np.eye(groups)[group, 1:]
    assert np.abs((members - p).T * size @ x).max() < 1e-6
    variance = p[:, :, None] * (np.eye(groups - 1) - p[:, None])
    expected = np.einsum("i,ijk,ia,ib->jakb", size, variance, x, x).reshape(fit.hessian.shape)
    np.testing.assert_allclose(fit.hessian, expected, atol=1e-5 * expected.max())
