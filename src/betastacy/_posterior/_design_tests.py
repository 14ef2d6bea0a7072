"""Score tests, at the 1% level, of what `adjust` assumes of the censoring and the propensities."""

from itertools import combinations, product

import numpy as np
from scipy.special import chdtrc

from .._checks import Floats
from .._data import shown
from ._adjustment import design_matrix
from ._partial_likelihood import Expansion, PartialLikelihood, by_unit
from ._weighting import RECURS, Weighting

_LEVEL = 0.01
_ROUNDING = 1e-9  # a smaller variance is none, as that of a binary's square
_MOST_ROWS = 10_000  # of a group. A larger one is tested on a sample
_MOST_MULTIPLIED = 15  # columns. The rest are only squared
_MATERIAL = 0.02  # the shift that censoring makes in a group's mean log hazard


class DesignTests:
    """`members` and `chances` have a row for each group, and a column for each tested row."""

    def __init__(self, study: Weighting) -> None:
        assert study.refits is not None
        (data, design, _), sizes = study.inputs, np.diff(study.starts)
        chance = np.repeat(np.minimum(_MOST_ROWS / sizes, 1), sizes)
        drawn = np.random.default_rng(0).random(data.time.size)[study.source] < chance
        kept = np.flatnonzero(drawn & (study.rows["status"] != RECURS))
        source, self.rows = study.source[kept], study.rows.take(kept)
        self.counts, group = study.counts[kept], study.starts.searchsorted(kept, "right") - 1
        self.members = group == np.arange(sizes.size)[:, None]
        self.size, residuals = study.size[kept] / chance[kept], study.refits.residuals[kept].T
        self.chances = np.maximum(self.members - np.vstack([-residuals.sum(0), residuals]), 1e-9)
        covariates = design.covariates + ((design.strata,) if design.strata else ())
        self.names, self.x, _ = design_matrix(covariates, source, sizes.size)
        self.censored = self.rows["status"] == 0
        if design.subjects is not None:  # only a subject's last row can be a censoring
            np.maximum.at(last := np.zeros(data.time.size), design.subjects, data.time)
            self.censored &= data.time[source] == last[design.subjects[source]]

    def censoring(self) -> list[str]:
        """The columns to blame. It is tested along the event's log hazard, and vice versa."""
        blame, status = np.zeros(len(self.names)), self.rows["status"]
        tests = list(product(self.members, np.flatnonzero(np.bincount(status[status > 0]))))
        for members, cause in tests:
            own = np.flatnonzero(members)
            rows, counts, x = self.rows.take(own), self.counts[own], self.x.T.take(own, axis=1)
            weights = rows["weight"] * rows["shape"]
            weights *= counts.sum() / weights.sum()
            if not (ends := np.array([self.censored[own], status[own] == cause])).any(axis=1).all():
                continue
            fits = [PartialLikelihood(rows, weights, counts, x, rows["stratum"], e) for e in ends]
            null = [Expansion(one, np.zeros(len(x))) for one in fits]
            slopes = [np.linalg.solve(e.information() + np.eye(len(x)), e.score()) for e in null]
            shifts = slopes[1] * null[0].score() / weights[rows["status"] >= 0].sum()
            if abs(shifts.sum()) <= _MATERIAL:
                continue
            along = np.array([slopes[1] @ null[0].residuals(), slopes[0] @ null[1].residuals()])
            if chdtrc(1, _chi_squares(along * weights, rows).min()) * len(tests) < _LEVEL:
                blame = np.maximum(blame, shifts * np.sign(shifts.sum()))
        return [self.names[j] for j in _worst(blame)]

    def products(self) -> list[str]:
        """The missed terms. Between the largest group and another, the model is a binary one."""
        found, (*others, base) = [], np.argsort(self.members.sum(axis=1), kind="stable")
        for group in others:
            own = np.flatnonzero(self.members[group] | self.members[base])
            x, y = self.x.T.take(own, axis=1), self.members[group][own]
            rows, size, p = self.rows.take(own), self.size[own], self.chances[group][own]
            p /= p + self.chances[base][own]
            apart = 1 + np.argsort(-np.abs(x[1:] @ (y - y.mean())))[:_MOST_MULTIPLIED]
            pairs = [*((j, j) for j in range(len(x))), *combinations(sorted(apart), 2)]
            # The square of the log odds, which comes last, shows what is spread over many terms.
            terms = np.array([*(x[j] * x[k] for j, k in pairs), np.log(p / (1 - p)) ** 2])
            weighted = x * (variance := size * p * (1 - p))
            terms -= np.linalg.lstsq(weighted @ x.T, weighted @ terms.T, rcond=None)[0].T @ x
            # The robust variance is too small for skewed terms, so the model's is a floor.
            expected = np.einsum("ij,ij,j->i", terms, terms, variance * size / rows["shape"])
            each = _chi_squares(np.multiply(terms, size * (y - p), out=terms), rows, expected)
            tests = max(np.sum(expected > _ROUNDING), 1)  # one binary covariate leaves none
            if chdtrc(1, each.max()) * tests * len(others) < _LEVEL:
                found += [pairs[j] for j in _worst(each[:-1])]
        names = [(shown(self.names[j]), shown(self.names[k])) for j, k in dict.fromkeys(found)]
        return [f"{a} squared" if a == b else f"{a} times {b}" for a, b in names]


def _chi_squares(parts: Floats, rows: np.ndarray, floor: Floats | float = 0) -> Floats:
    """From the rows' parts in some scores. Clusters, or else subjects, are independent."""
    units = parts if rows["unit"][0] < 0 else by_unit(parts / rows["shape"], rows)
    robust = np.einsum("ij,ij->i", units, units)
    return np.asarray(parts.sum(axis=1) ** 2 / (np.maximum(robust, floor) + _ROUNDING))


def _worst(amounts: Floats) -> list[int]:
    return [j for j in np.argsort(-amounts).tolist() if amounts[j] > amounts.max() / 3]
