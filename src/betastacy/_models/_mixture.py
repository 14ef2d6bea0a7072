"""Finite mixtures of beta-Stacy processes."""

import copy
import functools
import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Floats, number, probabilities, whole
from .._data import Commentary, DataArguments, InputLog, Observations, observations
from .._data._arguments import EventOptions, spelt_out
from .._data._input_log import shared_unit
from .._posterior._data_summary import RiskSets
from .._priors import NO_PRIOR
from .._priors._hyperpriors import discretised
from .._results._borrowing import robust_history
from .._results._diagnostics import Component, Diagnostic, Fitted
from .._results._diagnostics._conflict import PriorConflict, RobustConflict
from .._results._text import count
from .._sampling._mixture import MixedProcess
from .._sampling._robust import RobustProcess
from ._beta_stacy import BetaStacy
from ._mixture_weights import Leaf, check_weights, reweighted
from ._model import Model, OtherPriors

_MOST_COMPONENTS = 100_000
_MOST_NAMED = 4  # of the components, in a summary or a report
_CHECKED = 20  # components, sampled from a large mixture for the diagnostics
_PLAUSIBLE = 40  # components, sampled for a report's sensitivity analysis


class Mixture(Model):
    """A prior that is one of several beta-Stacy processes; the data say which.

    It has the ``update``, ``sample``, ``sf``, ``curve`` and so on of `BetaStacy`. An update
    reweights the components by their marginal likelihoods.

    Parameters
    ----------
    priors : sequence of BetaStacy or Mixture
        The components. They have seen no data.
    weights : array_like of shape (k,), optional
        Their probabilities, which sum to 1. By default they are equal.
    weigh_by : {"process", "mean"}
        "process" is Bayes' rule. With "mean", the weights follow the ordinary likelihood of each
        component's prior mean instead, and the precisions play no part in them.

    Attributes
    ----------
    components : tuple
        Each of `priors`, updated with the data so far.
    weights : ndarray, shape (k,)
        Their posterior probabilities. ``prior.weights`` has those before the data.

    Notes
    -----
    Components are weighed without building their posteriors, which are built when they are used.

    A beta-Stacy process expects tied events, the more so the smaller its precision. So with
    continuous means, Bayes' rule reads much into ties and into their absence, and warns when that
    decides the weights. ``weigh_by="mean"`` asks only which curve fits.

    Examples
    --------
    >>> import betastacy as bs
    >>> priors = [bs.BetaStacy(bs.Exponential(median=m), 20) for m in (2, 10)]
    >>> bs.Mixture(priors, [0.5, 0.5]).update([1, 2, 3, 4], [1, 1, 0, 1]).weights.round(2)
    array([0.89, 0.11])
    """

    components: tuple["BetaStacy | Mixture", ...]
    weights: Floats
    _own_leaves: list[Leaf]
    _law: MixedProcess

    def __init__(
        self,
        priors: Iterable["BetaStacy | Mixture"],
        weights: ArrayLike | None = None,
        *,
        weigh_by: Literal["process", "mean"] = "process",
    ) -> None:
        if weigh_by not in ("process", "mean"):
            raise ValueError(f"weigh_by must be 'process' or 'mean', not {weigh_by!r}.")
        components, self._weigh_by = _checked_components(priors, weigh_by), weigh_by
        if weights is None:
            weights = np.full(len(components), 1 / len(components))
        self._prior_weights = probabilities(weights, "weights")
        if self._prior_weights.size != len(components):
            raise ValueError(
                f"There are {len(components)} priors but {self._prior_weights.size} weights."
            )
        self._weigh(components)

    @classmethod
    def from_hyperprior(
        cls,
        build: Callable[..., "BetaStacy | Mixture"],
        /,
        *,
        points: int = 41,
        weigh_by: Literal["process", "mean"] = "process",
        **hyperpriors: Any,
    ) -> "Mixture":
        """A prior whose precision, or whose mean's parameters, have distributions of their own.

        Parameters
        ----------
        build : callable
            Takes one value of each parameter, by name, and returns a prior.
        points : int, default 41
            How many values stand for each continuous distribution. They are its quantiles at even
            normal scores, from −4 to 4 if there are a dozen or more.
        weigh_by : {"process", "mean"}
            As in `Mixture`.
        **hyperpriors : continuous SciPy distribution, Discrete, or list of equally likely values
            One for each parameter. They are independent.

        Returns
        -------
        Mixture
            With a component for each combination of values. The last parameter varies fastest.

        Examples
        --------
        >>> from scipy import stats
        >>> import betastacy as bs
        >>> prior = bs.Mixture.from_hyperprior(
        ...     lambda median, c: bs.BetaStacy(bs.Exponential(median=median), c),
        ...     median=stats.lognorm(0.5, scale=10),
        ...     c=[5, 50],
        ... )
        >>> len(prior.components)
        82
        """
        if not callable(build) or not hyperpriors:
            raise TypeError(
                "from_hyperprior takes a function that builds a prior, and then a distribution for "
                "each of its arguments, by name."
            )
        points = whole(points, "points", 1, _MOST_COMPONENTS)
        grids = [discretised(one, name, points) for name, one in hyperpriors.items()]
        total = math.prod(values.size for values, _ in grids)
        if total > _MOST_COMPONENTS:
            raise ValueError(
                f"That makes {total:,} components, past the limit of {_MOST_COMPONENTS:,}. "
                "Lower points."
            )
        combinations = itertools.product(*(values.tolist() for values, _ in grids))
        return cls(
            [_built(build, dict(zip(hyperpriors, values, strict=True))) for values in combinations],
            [math.prod(each) for each in itertools.product(*(weights for _, weights in grids))],
            weigh_by=weigh_by,
        )

    @classmethod
    def robust(cls, informative: BetaStacy, vague_weight: float = 0.2) -> "Mixture":
        """An informative prior, with a vague one that takes over if the data disagree with it.

        The vague component is the default prior of `fit`, fitted to the new data. The weights go
        by observed against expected events, over the whole of follow-up, its halves and its
        quarters, so they see a conflict in level or in shape. A conflict too small to see biases
        the result: docs/mixtures.md has the cost.

        Parameters
        ----------
        informative : BetaStacy
            A prior with a continuous mean, or a model fitted to earlier subjects. Those are not
            counted in the mixture's `n`.
        vague_weight : float, default 0.2
            The prior probability that `informative` is wrong.

        Returns
        -------
        Mixture
            Of two components, the informative one first.

        Examples
        --------
        >>> import betastacy as bs
        >>> prior = bs.Mixture.robust(bs.BetaStacy(bs.Exponential(median=10), 50))
        >>> prior.update([0.3, 0.5, 1.1, 1.2, 1.9, 2.4, 3.0, 3.5]).weights.round(2)
        array([0.03, 0.97])

        Borrowing from earlier patients who are like the new ones:

        >>> pbc = bs.load_pbc()
        >>> history = bs.fit(pbc["years"][::2], pbc["died"][::2])
        >>> posterior = bs.Mixture.robust(history).update(pbc["years"][1::2], pbc["died"][1::2])
        >>> posterior.n, posterior.weights.round(1)
        (156, array([0.8, 0.2]))
        """
        if not isinstance(informative, BetaStacy):
            raise TypeError(f"informative must be a BetaStacy, not {type(informative).__name__}.")
        if informative._law.prior.mean._parts.points.size:
            raise ValueError(
                "informative must have a continuous mean. With atoms, build a vague prior that has "
                "the same ones, and pass both to bs.Mixture."
            )
        weight = number(vague_weight, "vague_weight")
        if not 0 <= weight <= 1:
            raise ValueError(f"vague_weight must be from 0 to 1, not {weight:g}.")
        return RobustMixture(informative, RobustProcess(informative._law, weight))

    @property
    def prior(self) -> "Mixture":
        """The mixture before any data."""
        new = copy.copy(self)
        new._history = None
        new._weigh(tuple(one.prior for one in self.components))
        return new

    @spelt_out
    def update(self, time: Any, event: Any = None, **options: Unpack[EventOptions]) -> "Mixture":
        """The posterior, given more data. The arguments are those of `BetaStacy.update`.

        Examples
        --------
        >>> import betastacy as bs
        >>> bs.Mixture([bs.BetaStacy(bs.Exponential(median=m)) for m in (1, 2)]).update([1, 3]).n
        2
        """
        rows = observations(DataArguments(time, event, **options))
        return self._conditioned(self._in_own_unit(rows))

    def log_marginal_likelihood(self) -> float:
        """As `BetaStacy.log_marginal_likelihood`, averaged over the components."""
        return reweighted(self._leaves(), "log")[0]

    def _weigh(self, components: tuple["BetaStacy | Mixture", ...]) -> None:
        """Take these components, and find their probabilities."""
        leaves: list[Leaf] = []
        starts = []
        for weight, one in zip(self._prior_weights, components, strict=True):
            starts.append(len(leaves))
            leaves += [
                leaf._replace(prior_weight=weight * leaf.prior_weight) for leaf in one._leaves()
            ]
        self.components, self._own_leaves = components, leaves
        self._total, shares = reweighted(
            leaves, "log" if self._weigh_by == "process" else "of_mean"
        )
        self.weights = np.add.reduceat(shares, starts)
        self.weights.flags.writeable = False
        self._law = MixedProcess(shares, [leaf.process for leaf in leaves])
        known = shared_unit((one._input_log for one in components), "priors")
        self._input_log = known if known.unit else components[0]._input_log

    def _leaves(self) -> list[Leaf]:
        return self._own_leaves

    def _updated(self, rows: Observations) -> "Mixture":
        return self._in_mixture(rows, RiskSets(NO_PRIOR.posterior(self._law.data.table, rows)))

    def _in_mixture(self, rows: Observations, data: RiskSets) -> "Mixture":
        """As `BetaStacy._in_mixture`."""
        new = copy.copy(self)
        new._weigh(tuple(one._in_mixture(rows, data) for one in self.components))
        return new

    def _conditioned(self, rows: Observations) -> "Mixture":
        new = self._updated(rows)
        if new._total == -math.inf:
            raise ValueError(
                "The data are impossible under every component: each has no probability at one of "
                "the event times, or past one of the other times. Add one that has."
            )
        new._law.likeliest.check_scale()
        if self._weigh_by == "process":
            check_weights(new._leaves())
        return new

    @property
    def _curve(self) -> MixedProcess:
        return self._law

    def _components(self) -> list[Component]:
        """A systematic sample of them, since there may be thousands."""
        counts = Counter(_spread_over(self._law.weights, _CHECKED))
        data, processes = self._law.data, self._law.components
        return [
            Component(n / _CHECKED, processes[k].prior, data, self._history)
            for k, n in counts.items()
        ]

    def _prior_key(self) -> object:
        return self.weights.tolist(), [one._prior_key() for one in self.components]

    def _other_priors(self) -> OtherPriors:
        parts = self.components
        if len(parts) <= _MOST_NAMED:
            return OtherPriors(
                "Each component of the mixture, in the order under Priors, is taken to be certain.",
                {f"Component {k + 1} alone": parts[k] for k in np.flatnonzero(self.weights)},
            )
        plausible = (parts[k] for k in dict.fromkeys(_spread_over(self.weights, _PLAUSIBLE)))
        ranked = sorted(plausible, key=lambda one: float(one.ppf(0.9)))
        return OtherPriors(
            "One component of the mixture is taken to be certain: the likeliest, and those of the "
            "plausible ones under which 90% have had the event soonest and latest.",
            {"Likeliest": parts[self.weights.argmax()], "Soonest": ranked[0], "Latest": ranked[-1]},
        )

    def _methods_paragraph(self) -> tuple[str, list[str]]:
        sentences = [*super()._methods_paragraph()[1], *self._weighing_text()]
        return "a mixture of beta-Stacy processes", sentences

    def _weighing_text(self) -> Iterator[str]:
        if self._weigh_by == "mean":
            yield (
                "The components were weighed by the likelihood of their means, and not by their "
                "marginal likelihood."
            )

    def _prior_text(self) -> str:
        kind = "mixture" if self._weigh_by == "process" else "mixture, weighed by its means,"

        def entry(k: int) -> str:
            one = self.components[k]
            words = str(one._prior or f"{len(one._leaves()):,} priors")
            return self._entry(words, self._prior_weights[k], self.weights[k])

        if len(self.components) > _MOST_NAMED:
            top = int(self.weights.argmax())
            return f"{kind} of {len(self.components):,}, the likeliest {entry(top)}"
        return f"{kind} of {' and '.join(map(entry, range(len(self.components))))}"

    def _entry(self, words: str, prior_weight: float, weight: float) -> str:
        now = f", posterior weight {weight:.3g}" if self.n else ""
        return f"[{words}; weight {prior_weight:.3g}{now}]"


class RobustMixture(Mixture):
    """Made by `Mixture.robust`, which describes it. Its n and its risk table are the new data's."""

    _law: RobustProcess
    _weigh_by = "mean"

    def __init__(
        self, source: BetaStacy, law: RobustProcess, input_log: InputLog | None = None
    ) -> None:
        self._source, self._law = source, law
        self._input_log = input_log or source._input_log.units_only()

    @property
    def weights(self) -> Floats:  # type: ignore[override]
        """The probabilities of the informative and the vague component."""
        weights = np.array(self._law.weights)
        weights.flags.writeable = False
        return weights

    @property
    def prior(self) -> "RobustMixture":
        """The mixture before any new data."""
        law = RobustProcess(self._law.source, self._law.vague_weight)
        return RobustMixture(self._source, law, self._input_log.units_only())

    @functools.cached_property
    def components(self) -> tuple[BetaStacy | Mixture, ...]:  # type: ignore[override]
        informative, vague = (
            self._source._holding(law, self._input_log) for law in self._law.components
        )
        vague._history = None
        alone = Mixture([vague.prior], weigh_by="mean")  # release 0.1.0 gave a mixture here
        alone._weigh((vague,))
        return informative, alone

    def _leaves(self) -> list[Leaf]:
        return list(map(Leaf, self._law.components, self._law.prior_weights, self._law.evidence()))

    def _updated(self, rows: Observations) -> "RobustMixture":
        input_log = self._input_log.joined(rows.input_log)
        new = RobustMixture(self._source, self._law.updated(rows), input_log)
        new._history = self._history
        return new

    def _in_mixture(self, rows: Observations, data: RiskSets) -> "RobustMixture":
        return self._updated(rows)

    def _conditioned(self, rows: Observations) -> "RobustMixture":
        new = self._updated(rows)
        new._law.informative.check_scale()
        return new

    def _borrowed(self) -> list[RiskSets]:
        return [one for one in (self._history, self._law.history) if one]

    def _components(self) -> list[Component]:
        law = self._law
        return [
            Component(law.weights[0], law.informative.prior, law.informative.data, law.history),
            Component(law.weights[1], law.vague.prior, law.vague.data),
        ]

    def _diagnostics(self, fitted: Fitted) -> list[Diagnostic]:
        pooled = Component(1.0, self._law.vague.prior, self._law.data, self._history)
        usual = (one for one in super()._diagnostics(fitted) if type(one) is not PriorConflict)
        return [*usual, RobustConflict(fitted, pooled, self._law.vague_weight < 1)]

    def _commentary(self) -> Commentary:
        usual = super()._commentary()
        if not self.n:
            return usual
        pooled = usual.facts.get("Borrowed")
        return usual.joined(robust_history(self._law.history, self._law.worth(), pooled))

    def _other_priors(self) -> OtherPriors:
        source = "earlier subjects" if self._law.history else "an informative prior"
        return OtherPriors(
            f"The analysis borrows from {source}, as far as the new data agree. Here it borrows in "
            "full, and not at all.",
            {"Full borrowing": self.components[0], "No borrowing": self.components[1]},
        )

    def _weighing_text(self) -> Iterator[str]:
        source = "Earlier subjects were" if self._law.history else "An informative prior was"
        yield (
            f"{source} borrowed from robustly: the weight of that part, against a vague prior "
            "fitted to the new data, went by observed and expected events, and not by the "
            "marginal likelihood."
        )

    def _prior_text(self) -> str:
        informative = str(self._source._prior)
        if self._source.n:
            informative = f"{count(self._source.n)} earlier subjects, under {informative}"
        vague = "the default prior, fitted to the new data"
        entries = map(self._entry, (informative, vague), self._law.prior_weights, self.weights)
        return f"robust mixture of {' and '.join(entries)}"


def _spread_over(weights: ArrayLike, size: int) -> list[int]:
    """A systematic sample of `size` components: those at even steps of cumulative weight."""
    picked: list[int] = np.cumsum(weights).searchsorted((np.arange(size) + 0.5) / size).tolist()
    return picked


def _built(
    build: Callable[..., BetaStacy | Mixture], values: dict[str, float]
) -> BetaStacy | Mixture:
    try:
        return build(**values)
    except ValueError as error:
        at = ", ".join(f"{name}={value:g}" for name, value in values.items())
        raise ValueError(
            f"No prior could be built at {at}: {str(error).rstrip('.')}. A continuous hyperprior "
            "is used as far out as its 0.003% and 99.997% quantiles. Choose one with less extreme "
            "tails, or pass a list of values."
        ) from error


def _checked_components(priors: Any, weigh_by: str) -> tuple[BetaStacy | Mixture, ...]:
    if not isinstance(priors, Iterable):
        raise TypeError(f"priors must be a list of priors, not {type(priors).__name__}.")
    components = tuple(priors)
    if not components:
        raise ValueError("priors is empty. Pass at least one.")
    for k, one in enumerate(components):
        if not isinstance(one, BetaStacy | Mixture):
            raise TypeError(
                f"Component {k} must be a BetaStacy or a Mixture, not {type(one).__name__}."
            )
        if isinstance(one, Mixture) and one._weigh_by != weigh_by:
            raise ValueError(f"Component {k} has weigh_by={one._weigh_by!r}. Pass the same here.")
        if one.n or one._borrowed():
            raise ValueError(
                f"Component {k} has seen data. Mix the priors, and then update the mixture. To "
                "borrow from earlier data, use bs.Mixture.robust(fitted) on its own."
            )
    return components
