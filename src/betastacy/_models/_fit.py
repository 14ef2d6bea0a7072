"""From raw columns to posteriors, in one call."""

import copy
from collections.abc import Collection, Mapping
from typing import Any, Unpack

from .._data import DataArguments, Observations, observations
from .._data._arguments import CompetingOptions, FitOptions, GroupOptions, checked_cause, spelt_out
from .._data._design import Design
from .._data._input_log import unique_name
from .._message import Message
from .._posterior._weighting import weighting
from .._priors import Extrapolation, Mean
from .._priors._default import DEFAULT_PRECISION, default_prior
from .._priors._prior import NO_PRIOR
from .._priors._scipy import is_scipy
from .._results._diagnostics._design import warn_of_few_clusters
from ._adjusted import Adjusted
from ._beta_stacy import BetaStacy
from ._competing import CompetingRisks, checked_shares
from ._extrapolated import Extrapolated, extrapolated
from ._groups import Groups, for_each
from ._interval_censored import IntervalCensored, conditioned
from ._mixture import Mixture
from ._model import Model


@spelt_out
def fit(
    time: Any,
    event: Any = None,
    *,
    prior: Any = None,
    target: Any = None,
    **options: Unpack[FitOptions],
) -> Any:
    """The posterior for one group.

    Parameters
    ----------
    time, event, data, entry, counts, event_value, censor_value, censored, id, missing
        As in `BetaStacy.update`.
    time_unit, unit : str, optional
        What plain numbers are in, and the unit of the results, as in `BetaStacy.update`.
    upper : array_like of shape (n,), or column name, optional
        Interval censoring, in place of `event`: each event came after `time` and by `upper`. Leave
        it missing or infinite if there was none. Equal ends are an exact time. The posterior is
        then approximate, and takes no mixture, weights, strata, clusters or covariates.
    prior : BetaStacy, Mixture, Extrapolation or float, optional
        By default, precision 1 and an exponential mean with rate (events + ½) / exposure. It starts
        at the first entry, and is raised if need be to hold half an event within follow-up. A
        number is the precision to use with that mean. A fitted model brings its data with it, in
        full; `Mixture.robust` discounts them if the new data conflict. To look past the data,
        use an `Extrapolation`.
    weights, cluster, adjust, target : optional
        As in `fit_groups`. With `adjust`, the target must be a mapping of means.

    Returns
    -------
    BetaStacy
        Or a `Mixture`, if the prior is one; or `Adjusted`, with `weights`, `cluster` or `adjust`.
        With intervals or an `Extrapolation`, a model of its own kind with the same methods.

    Examples
    --------
    >>> import betastacy as bs
    >>> print(bs.fit("years", "died", data=bs.load_pbc()).sf(5).round(2))
    0.71
    """
    given = DataArguments(time, event, takes_intervals=True, **options)
    rows, early = observations(given), _before_splice(prior)
    if rows.design is not None or target is not None:
        model: Model = _adjusted(rows, target, early)[None]
    else:
        model = conditioned(_as_prior(early, [rows]), rows)
    return model if early is prior else extrapolated({None: model}, {None: prior})[None]


@spelt_out
def fit_groups(
    time: Any,
    event: Any = None,
    group: Any = None,
    *,
    prior: Any = None,
    target: Any = None,
    **options: Unpack[GroupOptions],
) -> Groups[Any]:
    """A posterior for each group: crude, or standardised, weighted or adjusted.

    Parameters
    ----------
    time, event, data, entry, counts, event_value, censor_value, censored, id, missing
        As in `BetaStacy.update`.
    time_unit, unit : str, optional
        What plain numbers are in, and the unit of the results, as in `BetaStacy.update`.
    upper : array_like of shape (n,), or column name, optional
        Interval censoring, as in `fit`.
    group : array_like of shape (n,), or column name
        Each row's label. A list of columns gives a group for each combination, labelled as in
        "placebo, f".
    prior : prior, or mapping from label to prior, optional
        As in `fit`. The default mean is pooled over the groups, so that it favours none.
        With any of the arguments below, a prior cannot be a mixture or a posterior. Its
        precision is one number, unless there are only strata.
    strata : column or list of columns, optional
        Standardise every group's curve over the same strata: one for each combination of values.
    weights : array_like of shape (n,), or column name, optional
        Sampling or inverse-probability weights, taken as known. Their scale does not matter.
    cluster : column or list of columns, optional
        Rows with the same value may be correlated, within a group or across groups. A list gives a
        cluster for each combination, as when they are numbered afresh in each stratum.
    adjust : column, list of columns, mapping, data frame or matrix, optional
        Covariates in which to make the groups alike, by propensities that are refitted in every
        draw. Numbers and dates enter linearly, and categories by an indicator for each level.
    target : "all", "overlap", a group's label or a mapping, default "all"
        With `adjust`, the population that every group is made to stand for. A mapping has its
        means, to which each group is matched: ``{"age": 65, "stage": {"I": 0.4, "II": 0.6}}``.

    Returns
    -------
    Groups
        With any of those arguments, of `Adjusted` models.

    Examples
    --------
    >>> import betastacy as bs
    >>> arms = bs.fit_groups("years", "died", "arm", data=bs.load_pbc())
    >>> arms["placebo"].n
    154
    """
    if group is None:
        raise TypeError("group is None. Pass each row's group, or the name of that column.")
    rows = observations(DataArguments(time, event, group=group, takes_intervals=True, **options))
    return groups_from(rows, prior, target)


def groups_from(rows: Observations, prior: Any, target: Any) -> Groups[Any]:
    """As `fit_groups`, from checked rows. If they have no groups, they are the one group None."""
    early = _before_splice(prior)
    if rows.design is not None or target is not None:
        models: Mapping[Any, Model] = _adjusted(rows, target, early)
    else:
        groups = rows.by_group()
        priors = _priors_of(groups, early)
        models = {label: conditioned(priors[label], own) for label, own in groups.items()}
    if early is not prior:
        models = extrapolated(models, for_each(models, prior, "prior"))
    return Groups(models)


@spelt_out
def fit_competing(
    time: Any,
    cause: Any,
    *,
    group: Any = None,
    prior: Any = None,
    shares: Any = None,
    target: Any = None,
    **options: Unpack[CompetingOptions],
) -> Any:
    """The posterior under competing risks.

    Parameters
    ----------
    time, data, entry, counts, id, missing
        As in `BetaStacy.update`.
    time_unit, unit : str, optional
        What plain numbers are in, and the unit of the results, as in `BetaStacy.update`.
    cause : array_like of shape (n,), or column name
        0 for a censored time, or else a positive whole number that names the event's cause. With
        `censor_value`, words too.
    censor_value : code or list of codes, optional
        What in `cause` marks a censored time, in place of 0.
    group : array_like of shape (n,), or column name, optional
        Fit each group on its own, as `fit_groups` does.
    prior : BetaStacy or float, or mapping from group to one, optional
        The prior for the time of an event of any cause, with the default of `fit`.
    shares : mapping from cause to probability, optional
        The prior share of each cause. By default, the causes in the data share equally.
    strata, weights, cluster, adjust, target : optional
        As in `fit_groups`. The models are then `Adjusted`.

    Returns
    -------
    CompetingRisks
        Or, with `group`, `Groups` of them.

    Examples
    --------
    >>> import betastacy as bs
    >>> risks = bs.fit_competing("years", "status", data=bs.load_pbc())
    >>> draws = risks.sample({"transplant": bs.incidence(10, 1), "free": bs.survival(10)}, rng=1)
    >>> print(draws["transplant"].mean().round(2))
    0.08
    """
    for one in prior.values() if isinstance(prior, Mapping) else [prior]:
        _check_competing_prior(one)
    given = DataArguments(
        time,
        cause=checked_cause(cause),
        group=group,
        causes_confirmed=shares is not None,
        **options,
    )
    rows = observations(given)
    if rows.design is not None or target is not None:
        models = _adjusted(rows, target, prior, checked_shares(shares, rows.causes))
        return models[None] if group is None else Groups(models)
    if group is None:
        return _competing(_as_prior(prior, [rows]), shares, rows)
    groups = rows.by_group()
    priors = _priors_of(groups, prior)
    return Groups({label: _competing(priors[label], shares, own) for label, own in groups.items()})


def _before_splice(prior: Any) -> Any:
    """The default in place of each `Extrapolation`, whose tail is then added to the posterior."""
    if prior is not None and isinstance(prior, Mapping):
        return {label: _before_splice(one) for label, one in prior.items()}
    return None if isinstance(prior, Extrapolation) else prior


def design_for(rows: Observations, target: Any) -> Design:
    if rows.design is None or (target is not None and not rows.design.covariates):
        raise TypeError(Message("`target` is the population to adjust to, so it needs `adjust`."))
    return rows.design


def _adjusted(
    rows: Observations, target: Any, prior: Any, shares: Mapping[Any, float] | None = None
) -> dict[Any, Adjusted]:
    """A model for each group, or for the one group None."""
    design = design_for(rows, target)
    if shares is not None:
        rows = CompetingRisks(NO_PRIOR, shares)._recoded(rows)
    study = weighting(rows, design, target, unique_name())
    groups = {
        label: study.observations(study.group_places(index))._replace(input_log=rows.input_log)
        for index, label in enumerate(study.labels)
    }
    models = {}
    for index, (label, one) in enumerate(_priors_of(groups, prior).items()):
        if not isinstance(one, BetaStacy) or one.n:
            raise ValueError(
                f"With {study.name}, prior must be one BetaStacy that has seen no data, or a "
                "precision. A mixture or a posterior cannot be drawn with random weights."
            )
        first = one if shares is None else CompetingRisks(one._law.prior, shares)
        models[label] = Adjusted(first, study, index, rows.input_log)
        models[label]._law.pooled.check_scale()
    warn_of_few_clusters(study)
    return models


def _check_competing_prior(prior: Any) -> None:
    if isinstance(prior, Extrapolation):
        raise TypeError(
            "An Extrapolation cannot be used with competing risks, since its one hazard has no "
            "causes. Fit the time to an event of any cause."
        )
    if isinstance(prior, CompetingRisks):
        raise TypeError(
            "prior must be a BetaStacy or a precision, not CompetingRisks. To add data to that "
            "model, call its update(time, cause)."
        )
    if isinstance(prior, Model) and (not isinstance(prior, BetaStacy) or prior.n):
        raise ValueError(
            "With competing risks, prior must be one BetaStacy that has seen no data. "
            "To add earlier data, update the result."
        )
    if _is_misplaced(prior):
        raise TypeError(
            f"prior must be a BetaStacy or a precision, not {type(prior).__name__}. "
            "For a prior mean F, pass bs.BetaStacy(F)."
        )


def _is_misplaced(prior: Any) -> bool:
    return isinstance(prior, Mean | Mapping | str) or is_scipy(prior)


def _competing(prior: BetaStacy, shares: Any, rows: Observations) -> CompetingRisks:
    return CompetingRisks(prior._law.prior, checked_shares(shares, rows.causes))._conditioned(rows)


def _priors_of(groups: Mapping[Any, Observations], prior: Any) -> dict[Any, BetaStacy]:
    if prior is None or not isinstance(prior, Mapping):
        return dict.fromkeys(groups, _as_prior(prior, groups.values()))
    given = for_each(groups, prior, "prior")
    return {label: _as_prior(one, groups.values()) for label, one in given.items()}


def _as_prior(prior: Any, groups: Collection[Observations]) -> BetaStacy:
    """The `prior` argument as a model. It may be a mixture, which takes data in the same way."""
    if prior is None:
        return BetaStacy(default_prior(DEFAULT_PRECISION, groups))
    if isinstance(prior, BetaStacy | Mixture):
        if rows := next((one for one in groups if one.time.size), None):
            prior._in_own_unit(rows)
        if prior.n:  # its data are now borrowed
            prior = copy.copy(prior)
            prior._history = prior._law.data
        return prior  # type: ignore[no-any-return]
    if isinstance(prior, Adjusted):
        raise TypeError(
            f"A model with {prior._law.weighting.name} cannot be a prior, since its weights depend "
            "on all the rows. Fit the old and the new rows together."
        )
    if isinstance(prior, Extrapolated | IntervalCensored):
        kind = "extrapolated" if prior._extrapolation else "interval-censored"
        raise TypeError(f"An {kind} posterior cannot be a prior. Call its update instead.")
    if isinstance(prior, Extrapolation):
        raise TypeError(
            "An Extrapolation is a prior for bs.fit and bs.fit_groups, with one kind of event. "
            "To simulate trials under it, call those in bs.simulate."
        )
    if isinstance(prior, Model) or _is_misplaced(prior):
        raise TypeError(
            f"prior must be a BetaStacy, a Mixture or a precision, not {type(prior).__name__}. "
            "For a prior mean F, pass bs.BetaStacy(F)."
        )
    return BetaStacy(default_prior(prior, groups))
