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
        kept = np.random.default_rng(0).random(data.time.size)[study.source] < chance
        kept &= study.rows["status"] != RECURS
        source, self.rows, self.counts = study.source[kept], study.rows[kept], study.counts[kept]
        self.members = np.repeat(np.eye(sizes.size, dtype=np.bool_), sizes, axis=1)[:, kept]
        self.size, residuals = (study.size / chance)[kept], study.refits.residuals[kept].T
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
        tests = list(product(self.members, np.unique(status[status > 0])))
        for own, cause in tests:
            rows, counts, x = self.rows[own], self.counts[own], self.x[own].T
            weights = rows["weight"] * rows["shape"]
            weights *= counts.sum() / weights.sum()
            if not (ends := np.array([self.censored, status == cause])[:, own]).any(axis=1).all():
                continue
            fits = [PartialLikelihood(rows, weights, counts, x, rows["stratum"], e) for e in ends]
            null = [Expansion(one, np.zeros(len(x))) for one in fits]
            parts = [one.residuals() * weights for one in null]
            slopes = [np.linalg.solve(e.information() + np.eye(len(x)), e.score()) for e in null]
            along = np.array([slopes[1] @ parts[0], slopes[0] @ parts[1]])
            chance = chdtrc(1, _chi_squares(along, rows).min())
            shifts = slopes[1] * null[0].score() / weights[rows["status"] >= 0].sum()
            if chance * len(tests) < _LEVEL and abs(shifts.sum()) > _MATERIAL:
                blame = np.maximum(blame, shifts * np.sign(shifts.sum()))
        return [self.names[j] for j in _worst(blame)]

    def products(self) -> list[str]:
        """The missed terms. Between the largest group and another, the model is a binary one."""
        found, (*others, base) = [], np.argsort(self.members.sum(axis=1), kind="stable")
        for group in others:
            own = self.members[group] | self.members[base]
            x, y = self.x[own].T, self.members[group, own]
            rows, size = self.rows[own], self.size[own]
            p = self.chances[group, own] / self.chances[[group, base]].sum(axis=0)[own]
            apart = 1 + np.argsort(-np.abs(x[1:] @ (y - y.mean())))[:_MOST_MULTIPLIED]
            pairs = [*((j, j) for j in range(len(x))), *combinations(sorted(apart), 2)]
            # The square of the log odds, which comes last, shows what is spread over many terms.
            terms = np.array([*(x[j] * x[k] for j, k in pairs), np.log(p / (1 - p)) ** 2])
            root = np.sqrt(size * p * (1 - p))
            terms -= np.linalg.lstsq((x * root).T, (terms * root).T, rcond=None)[0].T @ x
            # The robust variance is too small for skewed terms, so the model's is a floor.
            expected = (terms * root) ** 2 @ (size / rows["shape"])
            each = _chi_squares(terms * size * (y - p), rows, expected)
            if chdtrc(1, each.max()) * np.sum(expected > _ROUNDING) * len(others) < _LEVEL:
                found += [pairs[j] for j in _worst(each[:-1])]
        names = [(shown(self.names[j]), shown(self.names[k])) for j, k in dict.fromkeys(found)]
        return [f"{a} squared" if a == b else f"{a} times {b}" for a, b in names]


def _chi_squares(parts: Floats, rows: np.ndarray, floor: Floats | float = 0) -> Floats:
    """From the rows' parts in some scores. Clusters, or else subjects, are independent."""
    robust = np.sum(by_unit(parts / rows["shape"], rows) ** 2, axis=1)
    return np.asarray(parts.sum(axis=1) ** 2 / (np.maximum(robust, floor) + _ROUNDING))


def _worst(amounts: Floats) -> list[int]:
    return [j for j in np.argsort(-amounts).tolist() if amounts[j] > amounts.max() / 3]
