"""One beta-Stacy process, whose posterior is one table in the core."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from .._checks import Floats, tidy
from .._core import AtomJob, Method, PosteriorTable, Refusal, TermJob, block_size, most_steps
from .._core.sampling import ExternalSampler
from .._core.tails import TailSampler
from .._data import Observations
from .._functionals import Term
from .._message import Message
from .._posterior import _moments
from .._posterior._data_summary import RiskSets
from .._posterior._likelihood import Evidence, evidence
from .._posterior._moments import Moments
from .._posterior._shared_risk import Exposure
from .._posterior._tail import Tail
from .._posterior._windows import MeanJumps, crude_jumps
from .._priors import Prior, Steps
from .._priors._precision import Precision
from .._progress import Advance
from ._bootstrap_width import check_widening
from ._drawing import atom_batches, draw, key_from
from ._request import Named, Options


class _Spare(dict[str, tuple[tuple[Term, ...], Options, TermJob | None]]):
    """The last small request and, once it is repeated, its job. No two threads can pop it."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _Spare, ()


class Process:
    """A posterior that hands requests to the engine, and puts its refusals into words.

    With `NO_PRIOR`, it is the limit as the precision tends to 0. With a `tail`, its draws are the
    table's only up to the splice.
    """

    __slots__ = ("_spare", "prior", "table", "tail", "tail_index")

    # In a joint draw it is its own only component, and has no random weights.
    chances, weighting, group, exact = np.ones(1), None, 0, True

    def __init__(
        self, prior: Prior, table: PosteriorTable | None = None, tail: Tail | None = None
    ) -> None:
        self.prior, self.table = prior, prior.posterior() if table is None else table
        self.tail, self.tail_index, self._spare = tail, prior.mean._parts.tail_index, _Spare()

    @property
    def data(self) -> RiskSets:
        return RiskSets(self.table)

    @property
    def determined_until(self) -> float:
        return self.table.determined_until

    def built(self) -> "Process":
        """This process with its table built. A deferred one gives a copy, and stays small."""
        return self

    def evidence(self) -> Evidence:
        return evidence(self.prior, self.table)

    def updated(self, rows: Observations) -> "Process":
        return Process(self.prior, self.prior.posterior(self.table, rows))

    def with_precision(self, precision: Precision) -> "Process":
        prior = Prior(self.prior.mean, precision, self.prior.causes, self.prior.note)
        return Process(prior, prior.posterior(self.table))

    def with_tail(self, tail: Tail) -> "Process":
        return Process(self.prior, self.table, tail)

    def evidence_of_hazard(self) -> list[tuple[float, PosteriorTable]]:
        return [(1.0, self.table)]

    def _sampler(self, options: Options) -> ExternalSampler | None:
        if not self.tail:
            return None
        if options.population or not options.from_posterior:
            raise ValueError(
                Message("An Extrapolation takes no `population`, `method='bootstrap'` or ")
                + Message("`method='grid'`, which have no smooth tail. Leave that out.")
            )
        return TailSampler(self.tail, options.method, self.table.digest)

    def check_scale(self) -> None:
        self.prior.check_scale(self.table)

    def precision(self, times: Floats) -> Floats:
        times = np.asarray(np.minimum(times, 1e299))
        return self.table.precision(times, self.prior.precision_at(times.ravel()))[()]

    def _check_determined(self, times: Floats) -> None:
        if times.size and not self.table.determines(times.item(times.argmax())):
            raise self._undetermined("S(t)")

    def hazard(self, times: Floats) -> Floats:
        self._check_determined(times)
        return self.table.hazard(times)

    def sf_given(self, times: Floats, origin: float) -> Floats:
        behind = self.table.hazard(np.array(origin))
        if behind == math.inf:
            return np.zeros_like(times)
        return np.exp(behind - self.table.hazard(np.maximum(times, origin)))

    def time(self, hazards: Floats) -> Floats:
        return self.table.time(hazards)

    def survival_moments(self, times: Floats) -> Moments:
        self._check_determined(times)
        return _moments.survival_moments(self.table, times)

    def rmst_moments(self, horizons: Floats) -> Moments:
        self._check_determined(horizons)
        return _moments.rmst_moments(self.table, horizons)

    def predict(self, size: int, start: float, behind: float, rng: np.random.Generator) -> Floats:
        hazards = behind + rng.standard_exponential(size)
        return np.maximum(self.time(hazards), np.nextafter(start, math.inf))

    def draw(
        self,
        wanted: Named,
        size: int,
        options: Options,
        rng: Any,
        advance: Advance | None,
        quiet: bool = False,
    ) -> tuple[dict[str, Floats], float]:
        method, resolution, population, workers = options
        sampler = self._sampler(options)
        if population:
            self._check_population(options)
        terms: tuple[Term, ...] = ()
        for one in wanted.values():
            terms += one._terms
        last_terms, last_options, job = self._spare.pop("last", ((), options, None))
        # A job holds values of a user's function, which may differ by the next call.
        same = terms == last_terms and options == last_options
        repeated = same and (job is not None or not any(term.h for term in terms))
        try:
            if job is None or not repeated:
                job = TermJob(self.table, method, resolution, population, terms, sampler)
            if resolution and method is Method.BOOTSTRAP and not quiet:
                check_widening(self.table, terms, job, population)
            asked_for = self.table.subjects + resolution
            values = draw(job, wanted, size, key_from(rng), workers, advance, asked_for)
            used = job.resolution
            if size <= block_size and not (sampler or quiet):
                self._spare["last"] = terms, options, job if repeated else None
            return values, used
        except Refusal as refusal:
            raise self.explained(refusal.args[0], wanted, options) from None

    def component(self, k: int) -> "Process":
        return self

    @property
    def fixed_steps(self) -> int:
        return self.table.knots().size

    def exposures(self) -> dict[str, Exposure]:
        return {"": Exposure(self.table, self.table, self.prior)}

    def mean_jumps(self) -> MeanJumps | None:
        return crude_jumps(self.table, self.prior.precision_at)

    def job(
        self, terms: tuple[Term, ...], options: Options, weights: None, pooled: Floats | None
    ) -> TermJob:
        return TermJob(self.table, *options[:3], terms, self._sampler(options), pooled)

    def atom_batches(
        self, size: int, horizon: float, options: Options, rng: Any
    ) -> Iterator[tuple[Floats, Floats]]:
        return atom_batches(self.atom_job(horizon, options), size, key_from(rng))

    def atom_job(self, horizon: float, options: Options, quiet: bool = False) -> AtomJob:
        sampler = self._sampler(options)
        if options.population:
            self._check_population(options)
        try:
            job = AtomJob(
                self.table, options.method, options.resolution, options.population, horizon, sampler
            )
        except Refusal as refusal:
            raise self.explained(refusal.args[0], {}, options) from None
        if options.resolution and options.method is Method.BOOTSTRAP and not quiet:
            check_widening(self.table, (), job, options.population)
        return job

    def _check_population(self, options: Options) -> None:
        subjects = self.table.subjects
        if options.population < subjects:
            raise ValueError(
                f"population is {options.population:,}, which is less than the {tidy(subjects):,} "
                "subjects observed. It counts the observed and the unseen together."
            )
        if not self.table.whole:
            raise ValueError("population cannot be used with delayed entry or fractional counts.")
        if not options.from_posterior and (
            options.method is Method.GRID or self.table.events < subjects
        ):
            raise ValueError(
                "population needs method='exact' or, if nothing is censored, method='bootstrap'."
            )

    def _undetermined(self, what: str) -> ValueError:
        until = self.table.determined_until
        cause = "There is no prior" if self.prior.absent else "The prior has no mass"
        return ValueError(
            f"The data do not determine {what} past time {until:g}, where some subjects are still "
            f"alive. {cause} beyond that time. Stop there, or use a prior that reaches further."
        )

    def explained(self, reason: str, wanted: Named, options: Options) -> ValueError:
        def first(condition: Any) -> str | None:
            names = (name for name, one in wanted.items() if any(map(condition, one._terms)))
            return next(map(repr, names), None)

        if reason == "undetermined":
            name = first(lambda term: not self.table.determines(term.needs_until))
            return self._undetermined(name or "G")
        if reason == "no survivors":
            remedy = "Condition on an earlier time"
            if options.method is Method.BOOTSTRAP:
                remedy += Message(", raise m, or use `method='exact'`")
            return ValueError(
                f"{first(lambda term: term.origin > -math.inf)} conditions on survival to a time "
                f"that, in some draws, no one reaches. " + remedy + "."
            )
        if reason == "too costly":
            return ValueError(
                f"One draw would pass the limit of {most_steps:g} steps. Lower the precision"
                + ("." if options.from_posterior else Message(", or `m` or `grid_size`."))
            )
        if reason == "callback failed":
            return ValueError(f"h returned NaN or infinity in {first(lambda term: term.h)}.")
        if reason == "bad option":
            return ValueError("population cannot be used with competing risks.")
        if not self.table.events_by_cause().shape[1] and (name := first(lambda term: term.cause)):
            return ValueError(f"{name} needs competing risks. Fit the data with bs.fit_competing.")
        if options.method is Method.GRID and (name := first(lambda term: term.time == math.inf)):
            return ValueError(
                Message("{} can look past any grid, so `method='grid'` cannot draw it. ", name)
                + Message("Use `method='exact'`, or a summary with a horizon, such as `bs.rmst`.")
            )
        return ValueError(
            "A moment is undefined in some draws: it overflows, or takes a fractional power of a "
            "negative value."
        )


class DeferredProcess(Process):
    """One whose table is built on first use. A mixture may have thousands on the same data."""

    def __init__(self, prior: Prior, data: RiskSets) -> None:
        self.prior, self._data, self.tail_index = prior, data, prior.mean._parts.tail_index
        self.tail, self._spare = None, _Spare()

    def __reduce__(self) -> tuple[Any, ...]:
        return DeferredProcess, (self.prior, self._data)

    @cached_property
    def table(self) -> PosteriorTable:  # type: ignore[override]
        return self.prior.posterior(self._data.table)

    @property
    def data(self) -> RiskSets:
        return self._data

    def built(self) -> Process:
        if "table" in vars(self):
            return self
        return Process(self.prior, self.prior.posterior(self._data.table))

    def evidence(self) -> Evidence:
        """This needs only the data, unless the precision is a function that the table tabulates."""
        needs_panels = not isinstance(self.prior.precision, float | Steps)
        return evidence(self.prior, self.built().table if needs_panels else self._data.table)
