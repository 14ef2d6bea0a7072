"""What the models of a single beta-Stacy process share."""

import copy
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Floats, numbers
from .._core import PosteriorTable
from .._data import InputLog
from .._priors import Prior
from .._priors._precision import Precision
from .._results._diagnostics import Component
from .._sampling._process import Process
from ._model import Model


class ProcessModel(Model):
    """A model whose law is one `Process`, with a prior or with none."""

    _law: Process

    @property
    def _curve(self) -> Process:
        return self._law

    def _sole_table(self) -> PosteriorTable:
        return self._law.table


class ConjugateModel(ProcessModel):
    """A `ProcessModel` that has a prior, and so can be updated with more data."""

    @property
    def _prior(self) -> Prior:
        return self._law.prior

    def _components(self) -> list[Component]:
        return [Component(1.0, self._prior, self._law.data, self._history)]

    def _holding(self, law: Process, input_log: InputLog) -> Self:
        """A copy of this model with another law."""
        new = copy.copy(self)
        new._law, new._input_log = law, input_log
        return new

    @property
    def prior(self) -> Self:
        """The first prior, before any data."""
        new = self._holding(Process(self._law.prior), self._input_log.units_only())
        new._history = None
        return new

    @property
    def prior_mean(self) -> Any:
        """F, the first prior's mean."""
        return self._law.prior.stated_mean()

    def with_precision(self, precision: Precision) -> Self:
        """The same prior mean and data under another prior precision.

        Examples
        --------
        >>> import betastacy as bs
        >>> posterior = bs.BetaStacy(bs.Exponential(median=10)).update([1, 2, 3])
        >>> print(posterior.with_precision(7).precision(2).round(9))
        10.0
        """
        return self._holding(self._law.with_precision(precision), self._input_log)

    def precision(self, t: ArrayLike) -> Floats:
        """The posterior precision c*(t) = (c(t) F̄(t−) + M(t)) / F̄*(t−), with M(t) at risk.

        With a constant c and no censoring it is c + n at all times.

        Examples
        --------
        >>> import betastacy as bs
        >>> bs.BetaStacy(bs.Exponential(median=10), 2).update([1, 1, 2]).precision([1, 2, 9])
        array([5., 5., 5.])
        """
        return self._law.precision(numbers(t, "t"))

    def sf_discrete(self, t: ArrayLike) -> Floats:
        """The factor of `sf` that comes from its atoms: event times, and the prior's own.

        Examples
        --------
        >>> import betastacy as bs
        >>> bs.BetaStacy(bs.Exponential(median=1)).update([1]).sf_discrete([0.5, 1]).round(4)
        array([1.    , 0.3333])
        """
        return np.exp(-self._law.table.hazard_parts(numbers(t, "t"))[0])

    def sf_continuous(self, t: ArrayLike) -> Floats:
        """The continuous factor of `sf`, so that ``sf = sf_discrete * sf_continuous``.

        Examples
        --------
        >>> import betastacy as bs
        >>> bs.BetaStacy(bs.Exponential(median=1)).update([1]).sf_continuous([0, 1])
        array([1.  , 0.75])
        """
        return np.exp(-self._law.table.hazard_parts(numbers(t, "t"))[1])
