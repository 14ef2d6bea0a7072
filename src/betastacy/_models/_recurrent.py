"""Events that a subject can have again and again."""

import copy
from collections.abc import Sequence
from typing import Any, NoReturn, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Floats, numbers
from .._data import Commentary, DataArguments, InputLog, observations
from .._data._arguments import RecurrentOptions, spelt_out
from .._data._input_log import unique_name
from .._data._recurrences import recurrent_rows
from .._functionals import mean_count
from .._posterior._adjustment import in_group
from .._posterior._counts import EventHistories
from .._posterior._weighting import RECURS, Weighting, weighting
from .._priors._default import DEFAULT_PRECISION, default_prior
from .._results import Curve, Draws, curve_of
from .._results._diagnostics import Diagnostic, Fitted
from .._results._diagnostics._counts import FewWithEvents, Unobserved
from .._results._diagnostics._design import (
    DesignChecks,
    commentary_of,
    warn_of_few_clusters,
    widening_of,
)
from .._results._statistics import check_level
from .._sampling._few_clusters import widen, widening
from .._sampling._law import MeanCurve
from .._sampling._request import Named, Options, not_for_counts
from .._sampling._weighted import WeightedProcess
from ._fit import design_for
from ._groups import Groups
from ._model import Model, OtherPriors


@spelt_out
def fit_recurrent(
    time: Any,
    event: Any = None,
    group: Any = None,
    *,
    id: Any,
    target: Any = None,
    **options: Unpack[RecurrentOptions],
) -> Any:
    """The posterior of the mean number of events for each subject. Draw it with `mean_count`.

    Nothing is assumed about how a subject's events depend on each other.

    Parameters
    ----------
    time, event : array_like of shape (n,), or column name
        A row for each event, and one with no event at the end of each subject's follow-up. All
        times count from the start of follow-up. Rows may be tied, and in any order.
    group : column or list of columns, optional
        As in `fit_groups`.
    id : array_like of shape (n,), or column name
        Each row's subject.
    entry : array_like of shape (n,), or column name, optional
        The start of each row, which is then an interval that ends at `time`. A subject is at risk
        only within its intervals, so there may be gaps.
    terminal : array_like of shape (n,), or column name, optional
        1 in the row that ends in death, or in anything else after which no event can happen.
    terminal_value : code or list of codes, optional
        What marks that in `terminal`, in place of 1. It may then be the same column as `event`.
    cost : array_like of shape (n,), or column name, optional
        What each event adds, in place of 1. In other rows it must be 0 or missing.
    data, event_value, censor_value, censored, missing
        As in `BetaStacy.update`. A row that is dropped takes its subject's other rows with it.
    time_unit, unit : str, optional
        What plain numbers are in, and the unit of the results, as in `BetaStacy.update`.
    strata, weights, cluster, adjust, target : optional
        As in `fit_groups`. They and the group must be the same in all of a subject's rows.

    Returns
    -------
    model
        Or, with `group`, `Groups` of them.

    Examples
    --------
    >>> import betastacy as bs
    >>> model = bs.fit_recurrent([2, 5, 9, 4, 8], [1, 1, 0, 1, 0], id=[1, 1, 1, 2, 2])
    >>> model.n, model.events, model.estimate([3, 6])
    (2, 3, array([0.5, 1.5]))
    """
    if id is None:
        raise TypeError("id is None. Pass each row's subject, or the name of that column.")
    given = DataArguments(time, event, group=group, id=id, **options)
    rows = observations(given, recurrent_rows)
    study = weighting(rows, design_for(rows, target), target, unique_name())
    warn_of_few_clusters(study)
    models = {label: Recurrent(study, k, rows.input_log) for k, label in enumerate(study.labels)}
    return models[None] if group is None else Groups(models)


def _refused(name: str) -> Any:
    def method(self: Any, *_: Any, **__: Any) -> NoReturn:
        """Refused: recurrent events have a mean count, and no survival curve."""
        raise not_for_counts(name)

    return method


class Recurrent(Model):
    """One group's recurrent events. Made by `fit_recurrent`.

    In its risk table, `censored` counts every end of follow-up, and `kaplan_meier` is the survival
    from the terminal event.
    """

    _law: WeightedProcess  # of the terminal event. It lays out the stream that the counts read
    _linked = _recurrent = True
    _prior_share = 1  # of its half event, which the report varies

    sf, cdf, ppf, predict = map(_refused, ("sf", "cdf", "ppf", "predict"))
    survival_moments, rmst_moments = map(_refused, ("survival_moments", "rmst_moments"))
    sample_atoms = _refused("sample_atoms")

    def __init__(self, study: Weighting, group: int, log: InputLog) -> None:
        prior = default_prior(DEFAULT_PRECISION, [study.observations(study.group_places(group))])
        self._law, self._input_log = WeightedProcess(study, group, prior), log
        events = study.inputs[1].recurrences
        self._has_costs = events is not None and events.cost is not None
        recurs, places = study.rows["status"] == RECURS, study.group_places(group)
        own = study.costs[places][recurs[places]]
        costs = own if own.any() else study.costs[recurs]
        self._mean_cost = float(np.mean(costs)) if costs.size else 1.0
        tables = [one.table for one in self._law.strata]
        self._histories = EventHistories(self._law.table, study, group, tables)

    def estimate(self, t: ArrayLike) -> Floats:
        """The classical mean count, with no prior: Nelson's, or with deaths Ghosh and Lin's.

        Parameters
        ----------
        t : array_like
            Times within follow-up, in any shape. The result has the same.
        """
        return self._data.mean_count(self._followed(numbers(t, "t")))[()]

    def curve(
        self,
        times: ArrayLike | None = None,
        size: int = 10_000,
        *,
        level: float = 0.95,
        **options: Any,
    ) -> Curve:
        """The mean count on a grid, with bands, as in `BetaStacy.curve`. `mean` is the draws'."""
        level, even = check_level(level), np.linspace(0, self._data.last_time, 100)
        grid = even if times is None else np.atleast_1d(numbers(times, "times"))
        draws = self.sample({"count": mean_count(grid)}, size, **options)
        return curve_of(draws, grid, draws["count"].mean(axis=0), level, bounded=False)

    @property
    def _data(self) -> EventHistories:
        return self._histories

    @property
    def _curve(self) -> MeanCurve:
        return self._law.pooled

    @property
    def _known_until(self) -> float:
        """The end of follow-up, unless terminal events have left no one to have more events."""
        last = self._data.last_time
        return last if self.risk_table(last).kaplan_meier[0] > 1e-12 else np.inf

    def _followed(self, times: Floats) -> Floats:
        times, last = self._data.on_rows(times), self._data.last_time
        if times.max(initial=0) > last and self._known_until == last:
            where = in_group(self._law.weighting.labels[self._law.group])
            raise ValueError(
                f"The mean count at {times.max():.9g} is not known, since follow-up{where} ends at "
                f"{last:.9g}. Take that time or an earlier one."
            )
        return times

    def _indexed(self, wanted: Named) -> Named:
        """Each term's argument is what one of the prior's events adds."""
        indexed = {}
        for name, one in wanted.items():
            times = self._followed(np.array([term.time for term in one._terms]))
            worths = self._data.worth_of_event(times) * self._mean_cost * self._prior_share
            each = zip(one._terms, times.tolist(), worths.tolist(), strict=True)
            terms = tuple(term._replace(time=time, argument=worth) for term, time, worth in each)
            indexed[name] = one._with(_terms=terms)
        return indexed

    def _drawn(
        self,
        wanted: Named,
        options: Options,
        values: dict[str, Floats],
        resolution: float,
        others: Sequence[Diagnostic] = (),
    ) -> Draws:
        """Widened as for a few heavy weights. The largest factor stands for the resolution,
        which goes in the options."""
        most = least = max(widening_of(self._law.weighting, self._law.group))
        for name, one in wanted.items():
            clusters = (self._data.worth_in_clusters(term.time) for term in one._terms)
            factors = [max(least, widening(k, None)) for k in clusters]
            widen(values[name], np.array(factors), one)
            most = max(most, *factors)
        return super()._drawn(wanted, options._replace(resolution=resolution), values, most, others)

    def _method_text(self, options: Options, resolution: float) -> str:
        wider = f"; intervals widened up to {resolution:.2f} times"
        pooled = ", pooled in bins" * (options.resolution > 0)
        return "a random weight for each subject" + pooled + wider * (resolution > 1)

    def _prior_text(self) -> str:
        each = f", at the mean cost of {self._mean_cost:.4g}" if self._has_costs else ""
        return f"half an event{each}"

    def _other_priors(self) -> OtherPriors:
        models: dict[str, Model] = {}
        for name, share in ("No prior", 0), ("Twice the prior", 2):
            models[name] = other = copy.copy(self)
            other._prior_share = share
        return OtherPriors("The prior's half event is left out here, or counts twice.", models)

    def _diagnostics(self, fitted: Fitted) -> list[Diagnostic]:
        study, group = self._law.weighting, self._law.group
        units = "clusters" if study.sizes[group].clusters else "subjects"
        own = (one(self._data, units) for one in (FewWithEvents, Unobserved))
        return [DesignChecks(study, group), *own]

    def _commentary(self) -> Commentary:
        study, group = self._law.weighting, self._law.group
        places, status = study.group_places(group), self._data.rows["status"]
        fields: dict[str, object] = {"terminal_events": int(study.sizes[group].events)}
        gaps = np.count_nonzero(status >= 0) - self.n
        facts = {"Terminal events": f"{fields['terminal_events']:,} of {self.n:,} subjects"}
        if gaps:
            facts["Gaps in follow-up"] = f"{gaps:,}, among {self.n:,} subjects"
        if self._has_costs:
            fields["total_cost"] = total = float(study.costs[places].sum())
            facts["Total cost"] = f"{total:,.10g}. Each event counts as its cost"
        design = commentary_of(study, group).joined(Commentary(facts, (), fields))
        return super()._commentary().joined(design)

    def _methods_paragraph(self) -> tuple[str, list[str]]:
        return "the Bayesian bootstrap of whole subjects", [
            "Nothing was assumed about how a subject's events depend on each other.",
            "A subject has no events after a terminal one, which therefore lowers the count.",
            "The prior adds half an event to each group.",
        ]
