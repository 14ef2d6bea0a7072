"""Grambsch and Therneau's score test that a Cox model's coefficients do not change with time."""

from typing import Any

import numpy as np
from scipy.special import betainc, chdtrc

from .._checks import Floats
from ._cox import CoxFit
from ._partial_likelihood import Expansion, by_unit
from ._risk_table import risk_table, table_of

GLOBAL = "all terms"
_MOST_PERIODS, _EVENTS_IN_PERIOD = 8, 10


def trends(fit: CoxFit) -> tuple[Any, ...]:
    """The fields of a `CoxCheck`. The test adds each column times the Kaplan–Meier curve."""
    study, at = fit.study, Expansion(fit.likelihood(fit.x), fit.mode)
    time, weight = at.of.time[at.of.first][at.of.step_tie], at.of.step_weight
    curve = risk_table(table_of(study.observations(study.group_places(0))), None)
    by = np.r_[1, curve.kaplan_meier][curve.time.searchsorted(time)]
    by -= weight @ by / weight.sum()
    mixed = at.information(by)
    refit = mixed @ np.linalg.pinv(at.information(), 1e-10, hermitian=True)
    score, variance = at.score(by) - refit @ at.score(), at.information(by * by) - refit @ mixed
    units = 0
    if study.arguments.keys() & {"weights", "cluster"}:  # the information is not the variance
        parts = (at.residuals(by) - refit @ at.residuals()) * study.rows["weight"]
        parts = by_unit(parts, study.rows)
        variance, units = parts @ parts.T, int(parts.any(axis=0).sum())
    # The core's columns mix only those of one term.
    terms, tests, least = (*dict.fromkeys(fit.terms), GLOBAL), [], 1e-9 * weight @ (by * by) + 1e-12
    for i, term in enumerate(terms, 1):
        own = np.flatnonzero([one == term or i == len(terms) for one in fit.terms])
        values, vectors = np.linalg.eigh(variance[np.ix_(own, own)])
        along = (score[own] @ vectors)[values > least]
        tests.append((along @ (along / values[values > least]), along.size))
    statistic, df = np.array(tests, np.float64).T
    pvalue = chdtrc(np.maximum(df, 1), statistic)
    if units:  # a robust statistic is at most their number, so this is Hotelling's test
        df *= df < units
        pvalue = betainc(
            (units - df) / 2, df.clip(1) / 2, np.where(df, 1 - statistic / units, 1).clip(0)
        )
    of_columns = pvalue[[*map(terms.index, fit.terms)]]
    return terms, statistic, df, pvalue, tuple(fit.names), *_by_period(fit, at, time), of_columns


def _by_period(fit: CoxFit, at: Expansion, time: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """One step of Newton's method on each period's events, with its share of the information."""
    of, count = at.of, np.clip(time.size // _EVENTS_IN_PERIOD, 2, _MOST_PERIODS)
    ends = np.unique(np.quantile(time, np.arange(1, count + 1) / count, method="lower"))
    of_step, of_event = ends.searchsorted(time), ends.searchsorted(of.time[of.events])
    share = np.bincount(of_step, of.step_weight) / of.step_weight.sum()
    scores = [
        np.bincount(of_event, (x * of.weights)[of.events])
        - np.bincount(of_step, m * of.step_weight)
        for x, m in zip(of.x, at.means, strict=True)
    ]
    moves = fit.inverse @ (scores / share - fit.mode[:, None])
    variance, overall = (
        np.sum(fit.to_logs @ fit.covariance * fit.to_logs, 1),
        fit.to_logs @ fit.mode,
    )
    estimates, sds = overall[:, None] + fit.to_logs @ moves, np.sqrt(variance[:, None] / share)
    return np.r_[0, ends], estimates, sds, overall
