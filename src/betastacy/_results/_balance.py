"""How alike the groups' covariates are."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np

from .._checks import Floats
from .._posterior._adjustment import Means, TermMeans
from ._text import aligned

_TARGET = "the target"


class Balance(NamedTuple):
    """Standardised differences in means: a group's less the reference's, over the pooled sd.

    Made by `Groups.balance`. There is a row for each covariate, or level of one, in each group but
    the reference. ``pandas.DataFrame(balance._asdict())`` makes it a frame.

    Attributes
    ----------
    covariate : tuple of str
    group, reference : tuple of labels
    before, after : ndarray
        Without and with the adjustment. Both have the sd from before it, the root of the mean of
        the groups' variances. Under 0.1 in size is the usual mark of balance.

    Examples
    --------
    >>> import betastacy as bs
    >>> arms = bs.fit_groups(range(1, 7), group=list("aaabbb"), adjust={"x": [0, 0, 1, 0, 1, 1]})
    >>> arms.balance()
    covariate  groups  before  after
    x           b - a   0.707  0.000
    """

    covariate: tuple[str, ...]
    group: tuple[Hashable, ...]
    reference: tuple[Hashable, ...]
    before: Floats
    after: Floats

    def _cells(self) -> list[tuple[str, ...]]:
        """As text, with the titles first."""
        rows: list[tuple[str, ...]] = [("covariate", "groups", "before", "after")]
        for name, group, reference, before, after in zip(*self, strict=True):
            rows.append((name, f"{group} - {reference}", f"{before:z.3f}", f"{after:z.3f}"))
        return rows

    def __repr__(self) -> str:
        return "\n".join(aligned(self._cells()))


def balance(means: TermMeans, places: Mapping[Hashable, int], reference: Hashable) -> Balance:
    """`places` has each group's row among the means."""
    (names, *both), others = means, [label for label in places if label != reference]
    before, after = (
        np.concatenate([one[places[label]] - one[places[reference]] for label in others])
        for one in both
    )
    groups = tuple(label for label in others for _ in names)
    return Balance(names * len(others), groups, (reference,) * len(groups), before, after)


def balance_with_target(means: Means, places: Mapping[Hashable, int]) -> Balance:
    """For matched groups, any of which has the target's means afterwards."""
    names, *both = means.of_terms()
    before, after = (np.vstack([one, both[1][0]]) for one in both)
    return balance((names, before, after), {**places, _TARGET: -1}, _TARGET)
