"""A comparison of groups within each level of some factors."""

from collections.abc import Hashable, Mapping
from typing import Any, Unpack

import numpy as np

from .._data import DataArguments, Observations, observations, shown
from .._data._arguments import SubgroupOptions, spelt_out
from .._data._cutting import selected
from .._data._design import Design, Indices
from .._data._input_log import InputLog, unique_name
from .._data._levels import Factor
from .._message import Message
from .._posterior._weighting import Weighting, weighting
from .._progress import progress_bar
from .._results import GroupDraws
from .._results._subgroup_summary import Count, Counts, Key
from .._results._subgroups import BySubgroup, SubgroupDraws
from .._sampling._drawing import generator_for, generator_from
from .._sampling._request import Functionals, checked_size, named
from ._adjusted import Adjusted
from ._beta_stacy import BetaStacy
from ._fit import groups_from
from ._groups import Groups


class Subgroups(BySubgroup[Groups[Any]]):
    """A mapping from each (factor, level) to the `Groups` in it. Made by `fit_subgroups`.

    A subgroup that could not be fitted, such as one with no patients, is not among the keys.

    Attributes
    ----------
    overall : Groups
        The whole study, as `fit_groups` gives it.

    Examples
    --------
    >>> import betastacy as bs
    >>> pbc = bs.load_pbc()
    >>> fitted = bs.fit_subgroups("years", "died", "arm", by={"early": pbc["id"] < 150}, data=pbc)
    >>> fitted["early", True]["placebo"].n, fitted.overall["placebo"].n
    (74, 154)
    """

    def __init__(
        self, rows: Observations, prior: Any, target: Any, whole: Weighting | None = None
    ) -> None:
        overall = groups_from(rows, prior, target)
        self._priors = {label: _checked_prior(model) for label, model in overall.items()}
        whole = whole or next(iter(overall.values()))._law.weighting
        whole = whole or weighting(rows, Design(), target, unique_name())
        self._units = _units(rows, whole)
        self._studies = dict[Key | None, Any]({None: (whole, np.arange(rows.time.size))})
        self._factors, self._input_log = rows.factors, rows.input_log
        counts: Counts = {None: _counts(rows)}
        fits, reasons = {}, {}
        for name, levels, codes in rows.factors:
            for code, level in enumerate(levels):
                key, own = (name, level), selected(rows, codes == code)
                counts[key] = _counts(own)
                try:
                    fits[key], study = self._fitted(own, target)
                    self._studies[key] = study, np.flatnonzero(codes == code)
                except ValueError as error:
                    reasons[key] = str(error)
            if all(sum(n > 0 for n, _ in counts[name, k].values()) < 2 for k in levels):
                raise ValueError(
                    Message("`by`: no level of {} has two groups to compare. ", shown(name))
                    + "Leave out a factor that is always missing, or merely records the group."
                )
        super().__init__(overall, fits, counts, reasons)

    def _fitted(self, rows: Observations, target: Any) -> tuple[Groups[Any], Weighting]:
        rows = rows._replace(groups={k: own for k, own in (rows.groups or {}).items() if own.size})
        if not rows.groups:
            raise ValueError("There are no patients.")
        design = rows.design or Design()
        varied = tuple(one for one in design.covariates if np.ptp(one.values))
        design = design._replace(covariates=varied or design.covariates)
        study = weighting(rows, design, target, unique_name())
        groups = self._weighted(study) if rows.design else groups_from(rows, self._priors, None)
        return groups, study

    def _weighted(self, study: Weighting) -> Groups[Adjusted]:
        log, labels = self._input_log, enumerate(study.labels)
        return Groups({label: Adjusted(self._priors[label], study, k, log) for k, label in labels})

    def sample(
        self,
        functionals: Functionals,
        size: int = 10_000,
        *,
        rng: Any = None,
        workers: int = 1,
        progress: bool = False,
    ) -> SubgroupDraws:
        """Draw the same summaries in every subgroup and in the whole study.

        A patient has the same random weight in them all, so row i of them all is one joint draw.
        The arguments are those of `BetaStacy.sample`.

        Returns
        -------
        SubgroupDraws

        Examples
        --------
        >>> import betastacy as bs
        >>> pbc = bs.load_pbc()
        >>> fit = bs.fit_subgroups("years", "died", "arm", by={"early": pbc["id"] < 150}, data=pbc)
        >>> fit.sample({"rmst": bs.rmst(5)}, 500, rng=1)["early", True]["placebo"]
        <Draws: 500 of 'rmst'>
        """
        wanted = named(functionals, True)
        if any(term.cause for one in wanted.values() for term in one._terms):
            raise ValueError("A summary names a cause, but subgroups take no competing risks.")
        columns = sum(one._width for one in wanted.values()) * len(self.overall)
        size = checked_size(size, columns * len(self._studies))
        digests = self._studies[None][0].digests
        seed = int(generator_for(digests, generator_from(rng)).bit_generator.random_raw())
        drawn: dict[Any, GroupDraws] = {}
        reasons, total = dict(self._reasons), size * len(self._studies)
        with progress_bar(progress, total, "draws") as advance:
            for key, (study, places) in self._studies.items():
                groups = self._weighted(study.sharing(self._units[places], seed))
                try:  # the prior's jumps have their own seed, which no disjoint subgroup has
                    own = [seed, int(places[0])]
                    drawn[key] = groups.sample(wanted, size, rng=own, workers=workers)
                except ValueError as error:
                    if key is None:
                        raise
                    reasons[key] = str(error)
                if advance:
                    advance(size)
        return SubgroupDraws(drawn.pop(None), drawn, self._counts, reasons)

    def __reduce__(self) -> tuple[Any, ...]:
        return restored, (self._studies[None][0], self._factors, self._priors, self._input_log)


def restored(
    study: Weighting, factors: tuple[Factor, ...], priors: Any, log: InputLog
) -> Subgroups:
    data, design, target = study.inputs
    rows = data._replace(design=design if study.arguments else None, factors=factors, input_log=log)
    return Subgroups(rows, priors, target, study)


@spelt_out
def fit_subgroups(
    time: Any,
    event: Any = None,
    group: Any = None,
    *,
    by: Any,
    prior: Any = None,
    target: Any = None,
    **options: Unpack[SubgroupOptions],
) -> Subgroups:
    """The groups' posteriors in each level of each factor, and in the whole study.

    Parameters
    ----------
    time, event, group, data, entry, counts, event_value, censor_value, censored, id
        As in `fit_groups`.
    time_unit, unit, strata, weights, cluster, adjust, target
        As in `fit_groups`, within each subgroup. The target cannot be a mapping of means.
    by : column, list of columns, or mapping from name to column
        The factors, as known at time 0. Each is taken alone, and they are not crossed. Levels are
        in the order of a categorical column, or else sorted. Cut a measurement first, as in
        ``{"65 or over": frame["age"] >= 65}``.
    prior : BetaStacy or float, or mapping from label to one, optional
        Every subgroup has the same. The default mean is from the whole study. It must have seen
        no data, and its precision must be one number.
    missing : {"raise", "drop"}
        As in `fit_groups`. A row that lacks only a factor is dropped from that factor alone.

    Returns
    -------
    Subgroups

    Examples
    --------
    >>> import betastacy as bs
    >>> pbc = bs.load_pbc()
    >>> list(bs.fit_subgroups("years", "died", "arm", by={"early": pbc["id"] < 150}, data=pbc))
    [('early', False), ('early', True)]
    """
    for name, column in ("group", group), ("by", by):
        if column is None:
            raise TypeError(f"{name} is None. Pass a value for each row, or the name of a column.")
    if isinstance(target, Mapping):
        raise ValueError(
            Message("`target` cannot be a mapping of means, since no subgroup has everyone's.")
        )
    rows = observations(DataArguments(time, event, group=group, by=by, **options))
    if len(rows.groups or ()) < 2:
        raise ValueError("There is only one group, and subgroups compare two or more groups.")
    return Subgroups(rows, prior, target)


def _checked_prior(model: Any) -> BetaStacy:
    plain = isinstance(model, BetaStacy | Adjusted) and not model._history
    if not (plain and isinstance(model._prior.precision, float)):
        raise ValueError(
            Message("In subgroups, `prior` must be a precision, or a BetaStacy that has seen no ")
            + "data and whose precision is one number. A mixture, a posterior or an "
            "Extrapolation cannot be drawn with shared weights."
        )
    return model.prior  # type: ignore[no-any-return]


def _units(rows: Observations, study: Weighting) -> Indices:
    """For each row, whatever has one random weight: its cluster, its subject, or itself."""
    design = study.inputs[1]
    subjects = None if study.only_strata and rows.counts is not None else design.subjects
    each = design.clusters, subjects, np.arange(rows.time.size)
    return next(one for one in each if one is not None)


def _counts(rows: Observations) -> dict[Hashable, Count]:
    design, counts = rows.design or Design(), {}
    heads = np.ones(rows.time.size) if rows.counts is None else rows.counts
    heads = heads if design.weights is None else heads * (design.weights > 0)
    for label, own in (rows.groups or {}).items():
        events = float(heads[own] @ (rows.status[own] > 0))
        if design.subjects is not None:
            own = own[np.unique(design.subjects[own], return_index=True)[1]]
        counts[label] = float(heads[own].sum()), events
    return counts
