"""One group of a study in which each subject has a random weight."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial
from typing import Any, cast

import numpy as np

from .._checks import Floats
from .._core import AtomJob, Method, PosteriorTable, Refusal, TermJob
from .._core.sampling import ExternalSampler
from .._core.tails import TailSampler
from .._core.weighted_curve import WeightedSampler
from .._core.weights import RandomWeights
from .._data import Observations
from .._functionals import Term
from .._message import Message
from .._posterior._cox import Patients
from .._posterior._moments import Moments
from .._posterior._shared_risk import Exposure
from .._posterior._tail import Tail
from .._posterior._weighted_data import WeightedRiskSets, design_effect
from .._posterior._weighting import Weighting
from .._posterior._windows import MeanJumps, weighted_jumps
from .._priors import Prior
from .._priors._precision import scaled
from .._progress import Advance
from ._drawing import atom_batches, key_from
from ._joint import draw_together
from ._mixture import MixedProcess
from ._pools import can_be_pooled
from ._process import Process
from ._request import Named, Options


class WeightedProcess:
    """Its closed forms, its `mean` curve and its `table` have every weight at its mean.

    Attributes
    ----------
    pooled
        The posterior with no regard to the strata, on whose knots the draws are laid out.
    strata
        The posterior in each stratum, with that stratum's share of the prior's precision.
    exact
        Whether a draw walks those posteriors, and gives the subjects no weights.
    fixed_steps
        How many of a draw's steps are due to the data, and not to the prior.
    tail
        What all the strata share. If each drew its own from the default prior, which knows nothing
        of them, more strata would seem to say more about the time past the data.
    """

    chances = Process.chances
    patients: Patients | None = None
    tail: Tail | None = None

    def __init__(self, weighting: Weighting, group: int, prior: Prior) -> None:
        varies = not isinstance(prior.precision, float)
        if varies and not weighting.only_strata:
            raise ValueError(
                f"With {weighting.name}, the prior's precision must be one number. One that "
                "varies in time has no form as weights, and goes only with strata alone."
            )
        self.weighting, self.group, self.prior = weighting, group, prior
        whole = Process(prior)
        self.pooled = whole.updated(weighting.observations(weighting.group_places(group)))
        self.table = self.pooled.table
        self.fixed_steps = int(np.diff(weighting.starts)[group])
        places, priors, self.strata = weighting.stratum_places(group), [whole], [self.pooled]
        self.mean: Process | MixedProcess = self.pooled
        if len(places) > 1:
            shares = weighting.shares.tolist()
            priors = [whole.with_precision(scaled(prior.precision, share)) for share in shares]
            rows = map(weighting.observations, places)
            self.strata = [one.updated(own) for one, own in zip(priors, rows, strict=True)]
            self.mean = MixedProcess(weighting.shares, self.strata)
            if prior.default and not weighting.regression:
                self.tail = Tail(self.table.last_exit)
        # Random weights are quicker. But under delayed entry or a precision that varies, they do
        # not give the exact posterior that strata alone should have.
        apart = weighting.only_strata and weighting.seed is None
        self.exact = apart and (varies or weighting.entry is not None)
        whole, walked = (self.pooled, self.strata) if self.exact else (whole, priors)
        time, last = weighting.rows["time"], weighting.rows["last"]
        emptied = [time[own][last[own]] for own in places]
        self._tables = whole.table, tuple(zip([one.table for one in walked], emptied, strict=True))

    def __reduce__(self) -> tuple[Any, ...]:
        return WeightedProcess, (self.weighting, self.group, self.prior)

    def with_tail(self, tail: Tail) -> "WeightedProcess":
        new = object.__new__(WeightedProcess)
        vars(new).update(vars(self), tail=tail)
        return new

    def evidence_of_hazard(self) -> list[tuple[float, PosteriorTable]]:
        """Each stratum's table, and a factor that standardises it and allows for the design."""
        pairs = zip(self.weighting.shares.tolist(), self.strata, strict=True)
        parts = [(share, one.table) for share, one in pairs if one.table.subjects]
        size = sum(share for share, _ in parts) / sum(
            share**2 / one.subjects for share, one in parts
        )
        size /= design_effect(self.weighting, self.group, self.table)
        return [(size * share / one.subjects, one) for share, one in parts]

    @cached_property
    def data(self) -> WeightedRiskSets:
        strata = [one.table for one in self.strata]
        return WeightedRiskSets(self.table, self.weighting, self.group, strata)

    def survival_moments(self, times: Floats) -> Moments:
        return self._moments(lambda one: one.survival_moments(times), times)

    def rmst_moments(self, horizons: Floats) -> Moments:
        return self._moments(lambda one: one.rmst_moments(horizons), horizons)

    def _moments(self, of: Callable[[Process], Moments], times: Floats) -> Moments:
        if not self.weighting.only_strata:
            raise ValueError(
                f"With {self.weighting.name}, the posterior sd has no closed form. Draw the "
                "summary with sample."
            )
        mean, sd = self._mixed([of(one) for one in self.strata])
        if not (self.tail and (past := times > self.tail.splice).any()):
            return Moments(mean, sd)
        # The variance of each stratum's own tail gives way to that of the one they share.
        last = np.array(self.tail.splice)
        certain = Observations(last[None], np.zeros(1, np.uint8), None, np.array([1e15]))
        shared, *own = (
            of(Process(one.prior).updated(certain)).sd ** 2 for one in (self.pooled, *self.strata)
        )
        alive = [one.survival_moments(last) for one in self.strata]
        gain = np.hypot(*self._mixed(alive)) ** 2 * shared
        for square, one, variance in zip(self._squared_shares, alive, own, strict=True):
            gain = gain - square * np.hypot(*one) ** 2 * variance
        return Moments(mean, np.sqrt(np.maximum(sd**2 + gain * past, 0)))

    @property
    def _squared_shares(self) -> Floats:
        assert self.weighting.stratum_sizes is not None
        shares, total = self.weighting.shares, self.weighting.stratum_sizes.sum()
        return np.asarray(shares * (total * shares + 1) / (total + 1))

    def _mixed(self, parts: list[Moments]) -> Moments:
        """The moments of a sum under Dirichlet shares."""
        assert self.weighting.stratum_sizes is not None
        shares, total = self.weighting.shares, self.weighting.stratum_sizes.sum()
        means, sds = (np.stack(values, axis=-1) for values in zip(*parts, strict=True))
        mean = means @ shares
        between = (means - mean[..., None]) ** 2 @ shares
        return Moments(mean, np.sqrt(between / (total + 1) + sds**2 @ self._squared_shares))

    def draw(
        self, wanted: Named, size: int, options: Options, rng: Any, advance: Advance | None
    ) -> tuple[dict[str, Floats], float]:
        return draw_together([self], [wanted], size, [options], rng, advance)[0]

    def atom_batches(
        self, size: int, horizon: float, options: Options, rng: Any
    ) -> Iterator[tuple[Floats, Floats]]:
        self._check(options)
        sampler = self._sampler(self.weighting.random_weights(options.tolerance), horizon)
        try:
            job = AtomJob(self.table, Method.EXACT, 0, 0, horizon, sampler)
        except Refusal as refusal:
            raise self.explained(refusal.args[0], {}, options) from None
        return atom_batches(job, size, key_from(rng))

    def component(self, k: int) -> "WeightedProcess":
        return self

    def exposures(self) -> dict[str, Exposure]:
        study = self.weighting
        scale = float(study.scales.max() / study.scales[self.group])
        rows = (study.observations(own, weighted=False) for own in study.stratum_places(self.group))
        exposure = partial(Exposure, scale=scale, shared=study.seed is not None)
        return {
            name: exposure(one.table, one.prior.posterior(None, own), one.prior)
            for name, one, own in zip(study.strata, self.strata, rows, strict=True)
        }

    def mean_jumps(self) -> MeanJumps | None:
        if self.exact or not can_be_pooled(self.weighting):
            return None
        return weighted_jumps(self.weighting, self.group, cast(float, self.prior.precision))

    def job(
        self,
        terms: tuple[Term, ...],
        options: Options,
        weights: RandomWeights,
        pooled: Floats | None,
    ) -> TermJob:
        self._check(options)
        sampler = self._sampler(weights, max(term.time for term in terms))
        job = TermJob(self.table, Method.EXACT, 0, 0, terms, sampler, pooled)
        if self._undetermined(terms) is not None:
            raise Refusal("undetermined")
        return job

    def _sampler(self, weights: RandomWeights, end: float) -> ExternalSampler:
        end = min(end, self.tail.splice) if self.tail else end
        hazard = max(float(one.table.hazard_parts(np.array(end))[1]) for one in self.strata)
        digest = self.weighting.digests[self.group]
        body = WeightedSampler(weights, self.group, *self._tables, hazard, digest, self.patients)
        return TailSampler(self.tail, body, digest) if self.tail else body

    def _undetermined(self, terms: Iterable[Term]) -> Process | None:
        """The first of the posteriors whose curve ends too early for these terms."""
        reach = max(term.needs_until for term in terms)
        posteriors = self.pooled, *self.strata
        return next((one for one in posteriors if not one.table.determines(reach)), None)

    def explained(self, reason: str, wanted: Named, options: Options) -> ValueError:
        at_fault = None
        if reason == "undetermined" and wanted:
            at_fault = self._undetermined(term for one in wanted.values() for term in one._terms)
        return (at_fault or self.pooled).explained(reason, wanted, options)

    def _check(self, options: Options) -> None:
        if options.population:
            raise ValueError(f"population cannot be used with {self.weighting.name}. Leave it out.")
        if not options.from_posterior:
            raise ValueError(
                Message("`method={!r}` cannot be used with ", options.method.name.lower())
                + f"{self.weighting.name}, where each subject has a random weight. Leave it out."
            )
