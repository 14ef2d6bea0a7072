"""What every prior and posterior can do."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Floats, number, numbers, tidy, whole
from .._core import Method, PosteriorTable, TermKind
from .._data import EMPTY_LOG, Commentary, InputLog, Observations
from .._data._units import SECONDS_IN
from .._errors import warn
from .._functionals import Functional, survival
from .._functionals._functional import one_or_several
from .._functionals._restricted import check_discount
from .._posterior._data_summary import EventCounts, RiskSets
from .._posterior._moments import Moments
from .._posterior._risk_table import RiskTable
from .._priors import Extrapolation, Prior
from .._priors._life_table import check_life_table
from .._progress import Advance, progress_bar
from .._results import Curve, Draws, curve_of
from .._results._borrowing import pooled_history
from .._results._diagnostics import DIAGNOSTICS, Component, Diagnostic, Fitted
from .._results._provenance import Provenance, diagnosed, fewest_moments
from .._results._statistics import check_level
from .._sampling._drawing import generator_for
from .._sampling._few_clusters import widen
from .._sampling._joint import Joinable
from .._sampling._law import ClosedForms, MeanCurve
from .._sampling._request import (
    GRID_SIZE,
    Functionals,
    Named,
    Options,
    checked_size,
    named,
    options_from,
)


class OtherPriors(NamedTuple):
    """Models by name, to show how much the prior matters, and a sentence on how they differ."""

    words: str
    models: dict[str, "Model"]


class Law(Joinable, ClosedForms, Protocol):
    """All that a model asks of its law, besides the mean curve."""


class Model:
    """A prior or posterior for a survival distribution G. It never changes once made.

    A new kind of model sets `_law`, and defines `_curve`. The other private members have defaults
    that it may override. Results, plots and the report use only these members, and so need not
    know its class.
    """

    _law: Law
    _input_log: InputLog = EMPTY_LOG
    _history: RiskSets | None = None  # the earlier subjects, if its prior was a fitted model
    _linked = False  # whether it must be drawn together with the other groups of its fit
    _recurrent = False  # whether it has a mean count in place of a survival curve
    _extrapolation: Extrapolation | None = None  # what it assumes, if it has a smooth tail
    _causes: tuple[Any, ...] = ()  # of competing risks
    _regression: Any = None  # the `Cox` that it is a curve of. Its data are then the whole study's

    @property
    @abstractmethod
    def _curve(self) -> MeanCurve: ...

    @property
    def _data(self) -> EventCounts:
        return self._law.data

    @property
    def _known_until(self) -> float:
        """How far a figure or a table of its curve can go."""
        return self._curve.determined_until

    @property
    def _prior(self) -> Prior | None:
        """Its prior, if it has just one. Then it also has `with_precision`."""
        return None

    def _prior_text(self) -> str | None:
        """The prior in words, or None if there is none."""
        return None if self._prior is None else str(self._prior)

    def _prior_key(self) -> object:
        """Equal for priors that give the survival curve the same law."""
        return self._prior and (self._prior.mean, self._prior.precision)

    def _other_priors(self) -> OtherPriors | None:
        """For the report, if varying one precision will not do."""
        return None

    def _borrowed(self) -> list[RiskSets]:
        """The data of earlier subjects, whether or not they count in n."""
        return [self._history] if self._history else []

    def _components(self) -> list[Component]:
        """The priors that the diagnostics should weigh against the data."""
        return []

    def _in_own_unit(self, rows: Observations) -> Observations:
        """New rows, once their unit is known to suit the data so far and any life table."""
        if rows.input_log.unit or self._input_log.unit:
            self._input_log.check_later(rows.input_log, bool(self.n or self._borrowed()))
            for one in self._components():
                check_life_table(one.prior.mean, rows.input_log.unit)
        return rows

    def _diagnostics(self, fitted: Fitted) -> list[Diagnostic]:
        """Those that apply, in the order of their notes."""
        return [one(fitted) for one in DIAGNOSTICS]

    def _commentary(self) -> Commentary:
        """What a summary should say of this model, besides its size, prior and diagnostics."""
        commentary = self._input_log.commentary()
        if self._history is None:
            return commentary
        return commentary.joined(pooled_history(self._history, self.n))

    def _method_text(self, options: Options, resolution: float) -> str:
        return options.described(resolution)

    def _methods_paragraph(self) -> tuple[str, list[str]]:
        """For the report: what the model is called, and sentences on how it was fitted."""
        name = "the Bayesian bootstrap (the limit of a beta-Stacy process with no prior)"
        facts = {
            "The prior is given under Priors.": self._prior_text(),
            "Where there are no data, the figures describe the prior alone.": not self.n,
            "The default prior's mean was fitted to the data.": self._prior and self._prior.default,
            "Earlier subjects were pooled with the new ones.": self._history,
            "The causes compete, and only a subject's first event counts.": self._causes,
        }
        sentences = [sentence for sentence, holds in facts.items() if holds]
        return "a beta-Stacy process" if self._prior_text() else name, sentences

    def _sole_table(self) -> PosteriorTable | None:
        """For the C interface, the table if it is the whole posterior."""
        return None

    @property
    def n(self) -> float:
        """The number of subjects: the sum of the counts."""
        return tidy(self._data.subjects)

    @property
    def events(self) -> float:
        """The number of events."""
        return tidy(self._data.events)

    @property
    def last_time(self) -> float | None:
        """The last observed time, or None with no data."""
        last = self._data.last_time
        return last if last > -math.inf else None

    def sf(self, t: ArrayLike) -> Floats:
        """The posterior mean of S(t), which is also a new subject's chance of surviving past `t`.

        Parameters
        ----------
        t : array_like
            Times, in any shape. The result has the same.

        Examples
        --------
        >>> import betastacy as bs
        >>> prior = bs.BetaStacy(bs.Exponential(median=10))
        >>> prior.update([1, 2, 3], [1, 0, 1]).sf([1, 2.5]).round(4)
        array([0.7333, 0.7063])
        """
        return np.exp(-self._curve.hazard(numbers(t, "t")))

    def cdf(self, t: ArrayLike) -> Floats:
        """F*(t) = 1 − ``sf(t)``, without the rounding error of that subtraction.

        Examples
        --------
        >>> import betastacy as bs
        >>> print(bs.BetaStacy(bs.Exponential(rate=1)).cdf(1e-20))
        1e-20
        """
        return 0 - np.expm1(-self._curve.hazard(numbers(t, "t")))

    def ppf(self, q: ArrayLike) -> Floats:
        """The quantile function of F*: the least time at which `cdf` reaches `q`.

        Parameters
        ----------
        q : array_like
            Probabilities, in any shape. The result is infinite where F* never reaches one.

        Examples
        --------
        >>> import betastacy as bs
        >>> print(bs.fit([1, 2, 3, 4, 5]).ppf(0.5))
        3.0
        """
        levels = numbers(q, "q")
        bad = (levels < 0) | (levels > 1)
        if bad.any():
            raise ValueError(f"q must be from 0 to 1, not {levels[bad][0]:g}.")
        with np.errstate(divide="ignore"):
            return self._curve.time(np.asarray(0 - np.log1p(-levels)))[()]

    def survival_moments(self, t: ArrayLike) -> Moments:
        """The posterior mean and sd of S(t), in closed form.

        Returns
        -------
        mean, sd : ndarray
            In the shape of `t`.

        Examples
        --------
        >>> import betastacy as bs
        >>> mean, sd = bs.BetaStacy(bs.Exponential(median=10), 3).survival_moments(10)
        >>> print(mean.round(6), sd.round(6))
        0.5 0.25
        """
        self._check_closed_form(times := numbers(t, "t"))
        return self._law.survival_moments(times)

    def rmst_moments(self, tau: ArrayLike) -> Moments:
        """The posterior mean and sd of the restricted mean up to `tau`, with no sampling.

        Returns
        -------
        mean, sd : ndarray
            In the shape of `tau`, and good to about ten digits.

        Examples
        --------
        >>> import betastacy as bs
        >>> mean, sd = bs.fit("years", "died", data=bs.load_pbc()).rmst_moments(10)
        >>> print(mean.round(2), sd.round(2))
        7.21 0.2
        """
        horizons = numbers(tau, "tau")
        bad = (horizons < 0) | (horizons > 1e150)
        if np.count_nonzero(bad):
            raise ValueError(f"tau must be finite and not negative, not {horizons[bad][0]:g}.")
        self._check_closed_form(horizons)
        return self._law.rmst_moments(horizons)

    def _check_closed_form(self, times: Floats) -> None:
        """Refuse times at which the law's moments are not the model's."""

    def sample(
        self,
        functionals: Functionals,
        size: int = 10_000,
        *,
        method: Literal["auto", "exact", "bootstrap", "grid"] = "auto",
        m: int | Literal["auto"] = "auto",
        grid_size: int = GRID_SIZE,
        population: int | None = None,
        rng: Any = None,
        workers: int = 1,
        progress: bool = False,
    ) -> Draws:
        """Draw summaries of G jointly.

        Parameters
        ----------
        functionals : mapping from name to functional; or a functional, or a list of them
            What to draw, such as ``{"rmst": bs.rmst(10), "alive": bs.survival(10)}``.
        size : int, default 10_000
            The number of independent draws.
        method : {"auto", "exact", "bootstrap", "grid"}
            "auto" is within 1e-4 of the posterior in any distribution function, and for many
            summaries far quicker on large data. "exact" is the posterior itself. "bootstrap" is
            Arfè and Muliere's, which tends to it as `m` grows. "grid" is Ghosal and van der
            Vaart's approximation, on a grid up to the latest time asked for.
        m : int or "auto"
            The bootstrap's number of points. "auto" keeps the sd within 2% of the posterior's.
        grid_size : int, default 5_000
            The grid's number of intervals.
        population : int, optional
            Summarise a finite population of this size, of which the data are a part.
        rng : seed or numpy.random.Generator, optional
            Anything that `numpy.random.default_rng` takes. Within a release, the same seed and
            arguments give the same draws for any `workers` and instruction set. Other data get
            independent draws from the same seed.
        workers : int, default 1
            Threads to use; −1 for all cores.
        progress : bool, default False
            Show a progress bar on standard error.

        Returns
        -------
        Draws
            A mapping from name to array. Row i of every array comes from the same G.

        Examples
        --------
        >>> import betastacy as bs
        >>> posterior = bs.fit("years", "died", data=bs.load_pbc())
        >>> draws = posterior.sample({"rmst": bs.rmst(10), "alive": bs.survival(10)}, rng=1)
        >>> print(draws["rmst"].mean().round(1))
        7.2
        """
        wanted = named(functionals, False, self._recurrent)
        options = options_from(method, m, grid_size, population, workers)
        size = checked_size(size, wanted)
        if not progress:
            return self._sample(wanted, size, options, rng, None)
        with progress_bar(True, size, "draws") as advance:
            return self._sample(wanted, size, options, rng, advance)

    def sample_atoms(
        self,
        size: int = 10_000,
        *,
        horizon: float = math.inf,
        method: Literal["auto", "exact", "bootstrap", "grid"] = "auto",
        m: int | Literal["auto"] = "auto",
        grid_size: int = GRID_SIZE,
        population: int | None = None,
        rng: Any = None,
    ) -> Iterator[tuple[Floats, Floats]]:
        """Draw G itself, as atoms and weights, in batches.

        Parameters
        ----------
        size : int, default 10_000
            The number of draws in all.
        horizon : float, optional
            Draw only this far. The mass beyond goes to an atom at infinity, as does mass that has
            no location for want of a prior.
        method, m, grid_size, population, rng
            As in `sample`. The grid needs a horizon.

        Yields
        ------
        atoms, weights : ndarray, shape (batch, width)
            One draw in each row, in order of time, with weights that sum to 1. A short row is
            padded with its last atom, at weight 0.

        Examples
        --------
        The chance that two subjects have their events at the same time:

        >>> import numpy as np
        >>> import betastacy as bs
        >>> batches = bs.rubin([1, 2, 3]).sample_atoms(rng=1)
        >>> ties = np.concatenate([(weights**2).sum(axis=1) for _, weights in batches])
        >>> print(ties.mean().round(1))
        0.5
        """
        if (factor := self._widening(None)) > 1:
            warn(f"Atoms vary too little: they cannot be widened {factor:.2f} times, as in sample.")
        options = options_from(method, m, grid_size, population)
        size, horizon = whole(size, "size", 1, 1e15), number(horizon, "horizon")
        if horizon == -math.inf or (horizon == math.inf and options.method is Method.GRID):
            raise ValueError(f"horizon must be finite for method={method!r}, not {horizon:g}.")
        return self._law.atom_batches(size, horizon, options, rng)

    def _sample(
        self, wanted: Named, size: int, options: Options, rng: Any, advance: Advance | None
    ) -> Draws:
        wanted = self._indexed(wanted)
        return self._drawn(wanted, options, *self._law.draw(wanted, size, options, rng, advance))

    def _indexed(self, wanted: Named) -> Named:
        """The functionals as the core knows them."""
        return wanted

    def _drawn(
        self,
        wanted: Named,
        options: Options,
        values: dict[str, Floats],
        resolution: float,
        others: Sequence[Diagnostic] = (),
    ) -> Draws:
        """`others` has the diagnostics of any comparison with other groups."""
        for name, one in wanted.items():
            if (factor := self._widening(one)) > 1:
                widen(values[name], factor, one)
            if (term := one._terms[0]).time == math.inf and term.kind is TermKind.DISCOUNTED:
                check_discount(term.argument, max(self._data.last_time, self._lifetime))
        if self._curve.tail_index < math.inf:
            self._check_moments(wanted, values)
        provenance = partial(self._provenance, wanted, values, options, resolution, others)
        relative = [name for name, one in wanted.items() if one._relative] if others else ()
        return Draws(values, provenance, tuple(relative))

    @property
    def _lifetime(self) -> float:
        """Sixty years, if the unit of time is known, and otherwise 0."""
        background = self._extrapolation and self._extrapolation.background
        unit = self._input_log.unit or getattr(background, "unit", None)
        return 60 * SECONDS_IN["years"] / SECONDS_IN[unit] if unit in SECONDS_IN else 0

    def _widening(self, functional: Functional | None) -> float:
        """By how much to stretch its draws, if the study's design leaves them too narrow."""
        return 1

    def _check_moments(self, wanted: Named, values: dict[str, Floats]) -> None:
        tail_index = self._curve.tail_index
        for name, one in wanted.items():
            moments = fewest_moments(one, values[name], self._data.last_time, tail_index)
            if moments < 2:
                warn(
                    f"The posterior {'variance' if moments else 'mean'} of {name!r} does not "
                    "exist, because the prior mean has no finite moment of order "
                    f"{tail_index:g} or more. The quantiles of the draws are still valid."
                )

    def _fitted(self) -> Fitted:
        return Fitted(self._data, self._curve, self._components(), self._input_log.unit)

    def _provenance(
        self,
        wanted: Named,
        values: dict[str, Floats],
        options: Options,
        resolution: float,
        others: Sequence[Diagnostic],
    ) -> Provenance:
        fitted = self._fitted()
        diagnostics = [*self._diagnostics(fitted), *others]
        notes = tuple(note for one in diagnostics for note in one.notes())
        return Provenance(
            n=self.n,
            events=self.events,
            dropped=self._input_log.dropped,
            unit=self._input_log.unit,
            prior=self._prior_text(),
            method=self._method_text(options, resolution),
            last_time=self.last_time,
            tail_mass=fitted.tail_mass(),
            gap_mass=fitted.gaps.mass()[0],
            columns={
                name: tuple(diagnosed(fitted, diagnostics, one, values[name]))
                for name, one in wanted.items()
            },
            commentary=self._commentary().joined(Commentary(notes=notes)),
            inputs=self._input_log.inputs,
            functionals={name: one for name, one in wanted.items() if one._call},
        )

    def curve(
        self,
        times: ArrayLike | None = None,
        size: int = 10_000,
        *,
        level: float = 0.95,
        **options: Any,
    ) -> Curve:
        """The survival curve on a grid, with pointwise and simultaneous credible bands.

        Parameters
        ----------
        times : array_like of shape (k,), optional
            By default, 100 even times up to the last observation.
        size : int, default 10_000
            The number of curves to draw.
        level : float, default 0.95
        **options
            Passed to `sample`: `rng`, `method`, `workers` and so on.

        Returns
        -------
        Curve

        Examples
        --------
        >>> import betastacy as bs
        >>> bs.fit("years", "died", data=bs.load_pbc()).curve([5, 10], rng=1).lower.round(1)
        array([0.7, 0.4])
        """
        level = check_level(level)
        if times is None:
            end = min(self._fitted().data.last_time, self._curve.determined_until)
            start = min(float(self.ppf(0)), 0)  # Rubin's values may be negative
            if end <= start:
                end = min(float(self.ppf(0.9)), 1e100)
            times = np.linspace(start, end, 100)
        grid = np.atleast_1d(numbers(times, "times"))
        draws = self.sample({"survival": survival(grid)}, size, **options)
        return curve_of(draws, grid, self.sf(grid), level)

    def predict(
        self, size: int = 10_000, *, given: ArrayLike | None = None, rng: Any = None
    ) -> Floats:
        """Independent draws of one new subject's survival time.

        Parameters
        ----------
        size : int, default 10_000
        given : float or array_like of shape (k,), optional
            The subject is known to have survived past this time. An array gives a column for
            each, drawn apart from the others.
        rng : seed or numpy.random.Generator, optional

        Returns
        -------
        ndarray, shape (size,) or (size, k)
            With no prior, a time past a censored last observation is infinite.

        Examples
        --------
        >>> import betastacy as bs
        >>> bool((bs.fit([1, 2, 3]).predict(given=2, rng=1) > 2).all())
        True
        """
        generator = generator_for([self._data.digest], rng)

        def past(start: float, size: int) -> Floats:
            behind = float(self._curve.hazard(np.array(start))) if start > -math.inf else 0.0
            if behind == math.inf:
                raise ValueError(f"given is {start:g}, but no one can survive past that time.")
            return self._curve.predict(size, start, behind, generator)

        starts = -math.inf if given is None else one_or_several(given, "given")
        if isinstance(starts, float):
            return past(starts, checked_size(size, 2))
        size = checked_size(size, 2 * len(starts))
        return np.column_stack([past(start, size) for start in starts])

    def risk_table(self, times: ArrayLike | None = None) -> RiskTable:
        """The numbers at risk, the events, the censorings and the Kaplan–Meier estimate.

        Parameters
        ----------
        times : array_like of shape (k,), optional
            Increasing. By default, every distinct time of exit or delayed entry.

        Examples
        --------
        >>> import betastacy as bs
        >>> bs.fit("years", "died", data=bs.load_pbc()).risk_table([0, 5, 10]).at_risk
        array([312., 159.,  32.])
        """
        grid = None if times is None else np.atleast_1d(numbers(times, "times"))
        if grid is not None and (grid.ndim != 1 or (grid[1:] < grid[:-1]).any()):
            raise ValueError("times must be in one dimension, and in increasing order.")
        return self._data.risk_table(grid)

    def __repr__(self) -> str:
        prior = self._prior_text()
        facts = [f"n = {self.n:,.10g}, events = {self.events:,.10g}" if self.n else "no data"]
        facts += [f"rows dropped: {self._input_log.dropped:,}"] if self._input_log.dropped else []
        facts += [f"times in {self._input_log.unit}"] if self._input_log.unit else []
        facts += [f"prior: {prior}" if prior else "no prior"]
        return f"<{type(self).__name__}: {'; '.join(facts)}>"
