"""Some of the checked rows, or all as they would be had follow-up ended sooner."""

import numpy as np

from ._columns import Mask
from ._covariates import Covariate
from ._design import Design, numbered
from ._numbers import SAME_TIME
from ._observations import Observations


def censored_at(rows: Observations, cut: float) -> Observations:
    """Those who enter at or after the cut are left out."""
    status = rows.status * (rows.time * (1 - SAME_TIME) <= cut)
    rows = rows._replace(time=np.minimum(rows.time, cut), status=status)
    return rows if rows.entry is None else selected(rows, rows.entry < cut * (1 - SAME_TIME))


def selected(rows: Observations, chosen: Mask) -> Observations:
    """Some rows, with their groups and their design. A group may be left empty."""
    kept, places = np.flatnonzero(chosen), chosen.cumsum() - 1

    def taken(one: Covariate) -> Covariate:
        one = one.within(kept)
        return one._replace(values=one.values[kept])

    if design := rows.design if kept.size else None:
        clusters, subjects = (one if one is None else numbered(one[kept]) for one in design[1:3])
        weights = None if design.weights is None else design.weights[kept]
        strata, covariates = design.strata and taken(design.strata), map(taken, design.covariates)
        design = Design(weights, clusters, subjects, strata, tuple(covariates))
    groups = rows.groups and {k: places[own[chosen[own]]] for k, own in rows.groups.items()}
    return rows.taken(kept)._replace(groups=groups, design=design)
