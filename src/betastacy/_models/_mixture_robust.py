"""An informative prior, or earlier data, with a vague prior that takes over in a conflict."""

import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._checks import Floats
from .._core.agreement import vague_log_odds
from .._data import Commentary, InputLog, Observations
from .._posterior._agreement import conflict
from .._posterior._likelihood import Evidence, evidence
from .._priors import Prior
from .._priors._default import FollowUp
from .._progress import Advance
from .._results._conflict import borrowed_fields, contradiction, prior_commentary
from .._results._doubts import Part
from .._results._text import count
from .._sampling._mixture import MixedProcess
from .._sampling._process import Process
from .._sampling._request import Named, Options
from ._beta_stacy import BetaStacy
from ._mixture import Mixture
from ._mixture_weights import Leaf

_TIMES = np.arange(0.5, 8) / 8  # as shares of follow-up


class RobustMixture(Mixture):
    """Made by `Mixture.robust`, which describes it. Its n and its risk table are the new data's."""

    _weigh_by = "mean"

    def __init__(
        self,
        source: BetaStacy,
        vague_weight: float,
        input_log: InputLog,
        seen: tuple[FollowUp, Process, Process] | None = None,
    ) -> None:
        """`seen` has the totals of the new data, and the informative and the vague posterior."""
        if seen is None:  # with no data to fit the default prior to, it takes the other's mean
            seen = FollowUp(), source._law, Process(Prior(source._law.prior.mean, 1.0))
        self._source, self._vague_weight, self._input_log = source, vague_weight, input_log
        self._follow_up, self._informative, self._vague = seen
        self._log_odds = odds = vague_log_odds(source._law.table, self._vague.table)
        kept, lost = 1 - vague_weight, vague_weight
        if kept and lost:
            kept, lost = (
                (kept * math.exp(-odds), lost) if odds > 0 else (kept, lost * math.exp(odds))
            )
        self._shares = kept / (kept + lost), lost / (kept + lost)

    @functools.cached_property
    def _law(self) -> MixedProcess:  # type: ignore[override]
        return _Borrowing(self.weights, self._informative, self._vague)

    @property
    def weights(self) -> Floats:  # type: ignore[override]
        """The probabilities of the informative and the vague component."""
        weights = np.array(self._shares)
        weights.flags.writeable = False
        return weights

    def _updated(self, rows: Observations) -> "RobustMixture":
        follow_up = self._follow_up.joined(rows)
        prior = follow_up.prior() if follow_up.start < math.inf else self._vague.prior
        vague = Process(prior, prior.posterior(self._vague.table, rows))
        seen = follow_up, self._informative.updated(rows), vague
        input_log = self._input_log.joined(rows.input_log)
        new = RobustMixture(self._source, self._vague_weight, input_log, seen)
        new._history = self._history
        return new

    def _conditioned(self, rows: Observations) -> "RobustMixture":
        new = self._updated(rows)
        new._informative.check_scale()
        return new

    @property
    def prior(self) -> "RobustMixture":
        """The mixture before any new data."""
        return RobustMixture(self._source, self._vague_weight, InputLog(unit=self._input_log.unit))

    @functools.cached_property
    def components(self) -> tuple[BetaStacy | Mixture, ...]:  # type: ignore[override]
        informative, vague = (
            self._source._holding(law, self._input_log) for law in (self._informative, self._vague)
        )
        vague._history = None
        alone = Mixture([vague.prior], weigh_by="mean")  # programs may look for its components
        alone._weigh((vague,))
        return informative, alone

    @functools.cached_property
    def _leaves(self) -> list[Leaf]:  # type: ignore[override]
        """In a larger mixture, the two parts keep the odds that they have here."""
        own, vague = (evidence(one.prior, one.table) for one in (self._informative, self._vague))
        if self._source.n:
            before = evidence(self._informative.prior, self._source._law.table)
            own = Evidence(*(a - b for a, b in zip(own[:4], before[:4], strict=True)), own.flaw)  # type: ignore[arg-type, call-arg]
        if own.of_mean > -math.inf:
            vague = vague._replace(of_mean=own.of_mean + self._log_odds)
        return [
            Leaf(self._informative, 1 - self._vague_weight, own),
            Leaf(self._vague, self._vague_weight, vague),
        ]

    def _borrows(self) -> bool:
        return bool(self._source.n)

    def _parts(self) -> list[Part]:
        history = self._source._law.table if self._source.n else None
        kept, lost = self._shares
        return [Part(kept, self._informative, history), Part(lost, self._vague)]

    def _prior_text(self) -> str:
        informative = self._source._prior_text()
        if self._source.n:
            informative = f"{count(self._source.n)} earlier subjects, under {informative}"
        vague = "the default prior, fitted to the new data"
        first = 1 - self._vague_weight, self._vague_weight
        entries = map(self._entry, (informative, vague), first, self.weights)
        return f"robust mixture of {' and '.join(entries)}"

    def _prior_commentary(self) -> Commentary:
        kept, process, history = self._parts()[0]
        # If it was a prior after an update, both components hold those subjects in full.
        commentary = prior_commentary(
            [Part(1.0, self._vague, self._history)], self._history, self.n
        )
        if self._vague_weight < 1:
            # The informative table also holds the earlier data, which `conflict` takes out.
            stretches = conflict(process.prior, history, process.table)
            outcome = "has let go" if kept < 0.05 else "still leans towards it"
            if stretches:
                note = (
                    f"{contradiction(stretches, history is not None)} The robust mixture "
                    f"{outcome}: the informative part has the weight {kept:.2g}."
                )
                commentary = commentary.joined(Commentary(notes=(note,)))
        if not self.n:
            return commentary
        worth = self._worth()
        source, fields = "the informative prior,", {}
        if history is not None:
            fields = borrowed_fields(history, worth)
            source = (
                f"{count(history.subjects)} earlier subjects with {count(history.events)} events, "
                "not counted in n, and"
            )
        words = [*commentary.facts.values(), f"{source} worth about {worth:,.0f} new subjects"]
        return commentary.joined(Commentary({"Borrowed": "; also ".join(words)}, (), fields))

    def _worth(self) -> float:
        """How many more new subjects would narrow the survival curve as much as borrowing does."""
        start, end = self._follow_up[2:]
        times = start + (end - start) * _TIMES

        def size(mean: Floats, sd: Floats) -> float:
            """α + β + 1 of the Beta distribution with such moments."""
            return float(mean @ (1 - mean)) / (float(sd @ sd) or 1)

        mixed, alone = (size(*law.survival_moments(times)) for law in (self._law, self._vague))
        most = self._source.n + float(self._informative.prior.precision_at(times).max())
        return min(max((self.n + 2) * (mixed / alone - 1), 0), most) if alone else 0.0


class _Borrowing(MixedProcess):
    """Its table holds the new data alone."""

    def __init__(self, weights: Floats, informative: Process, vague: Process) -> None:
        super().__init__(weights, (informative, vague))
        self.table, self._earlier = vague.table, informative.table.subjects > vague.table.subjects

    def draw(
        self, wanted: Named, size: int, options: Options, rng: Any, advance: Advance | None
    ) -> tuple[dict[str, Floats], float]:
        return super().draw(wanted, size, self._checked(options), rng, advance)

    def atom_batches(
        self, size: int, horizon: float, options: Options, rng: Any
    ) -> Iterator[tuple[Floats, Floats]]:
        return super().atom_batches(size, horizon, self._checked(options), rng)

    def _checked(self, options: Options) -> Options:
        if options.population and self._earlier:
            raise ValueError(
                "population cannot be used when borrowing from earlier subjects, who are no part "
                "of it. Fit the new data alone."
            )
        return options
