"""The library calls behind the command."""

import math
import re
import shlex
from argparse import Namespace
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import betastacy as bs

from .._data import listed, shown
from .._data._columns import Categorical
from .._data._groups import crossed, group_columns, group_labels
from .._data._numbers import number
from .._report._analysis import Analysis
from .._results import Draws, GroupDraws, Summary
from .._results._contrasts import reference_advice
from . import _extrapolation, _history, _priors
from ._cells import undotted
from ._columns import MAX_GROUPS, Columns
from ._files._table import folded
from ._options import shows_progress, split_name
from ._selection import located


def fitted(options: Namespace, columns: Columns) -> Any:
    """The posterior, a mapping of one for each group, the subgroups, regression or backtest."""
    prior = _priors.prior(options)
    earlier, labels = {}, []
    if options.history and not options.prior_for:
        earlier = _history.borrowed(options, [None])
        prior = _history.robust(options, earlier[None])
    if options.group:
        labels = group_labels(columns.arguments["group"], columns.arguments["data"])
        if len(labels) > MAX_GROUPS:
            raise ValueError(
                f"--group gives {len(labels):,} different groups, and the limit is "
                f"{MAX_GROUPS:,}. Check that it is the right column."
            )
        if options.reference is not None:  # now, and not after the sampling
            options.reference = group_named(labels, options.reference, "--reference")
        if options.wanes_to is not None:
            options.wanes_to = group_named(labels, options.wanes_to, "--wanes-to")
        if options.prior_for:
            chosen = [group_named(labels, word, "--prior-for") for word in options.prior_for]
            prior = {label: prior if label in chosen else None for label in labels}
            if options.history:
                earlier = _history.borrowed(options, chosen)
                prior |= {label: _history.robust(options, one) for label, one in earlier.items()}
    if options.target is not None:
        columns.arguments["target"] = _target(options.target, labels)
    if options.extrapolate:
        prior = _extrapolation.prior(options, columns)
    fit: Any = bs.fit_competing if options.cause else bs.fit_groups if options.group else bs.fit
    with located(columns.table):
        if options.cox:
            return _regression(options, **columns.arguments)
        if options.subgroups:
            return bs.fit_subgroups(**columns.arguments, by=columns.factors, prior=prior)
        if options.recurrent:
            return bs.fit_recurrent(**columns.arguments)
        model = (_backtest(options) if options.backtest else fit)(**columns.arguments, prior=prior)
    if earlier:
        old, new = _any_group(earlier)._input_log, _any_group(model)._input_log
        _history.warn_of_mismatch(options, old, new, bool(columns.unit))
    return model


def _target(word: str, labels: list[Any]) -> Any:
    """A population's name, or the mean of each term in ``age=65,stage=I=0.4,stage=II=0.6``."""
    if "=" not in word or folded(word) in map(folded, labels):
        return word if word in ("all", "overlap") else group_named(labels, word, "--target")
    cells = [one.rpartition("=") for one in re.findall(r"(.+?=[^=,()]+)(?:,|$)", word) or [word]]
    means = {" = ".join(map(str.strip, filter(None, split_name(k)))): mean for k, _, mean in cells}
    if len(means) < len(cells) or ",".join(map("".join, cells)) != word:
        raise ValueError("--target must have each COLUMN=MEAN or COLUMN=LEVEL=SHARE just once.")
    return means


def _backtest(options: Namespace) -> Any:
    """What is called in place of a fit."""
    summary, *others = _functionals(options, None).values()
    if others or summary._horizon == math.inf:
        raise ValueError("--backtest needs just one summary, with a horizon, such as --rmst T.")
    how = {name: getattr(options, name) for name in ("reference", "size", "level", "workers")}
    return partial(bs.backtest, summary=summary, cuts=options.backtest, rng=options.seed, **how)


def _regression(options: Namespace, cox: list[str], group: Any = None, **given: Any) -> bs.Cox:
    """The group is the first covariate, unless it is the strata."""
    levels = {name: level for one in options.reference_level or () for name, level in one.items()}
    if group and group != options.strata:
        name, data = ", ".join(group), given["data"]
        data[name] = Categorical(*crossed([*group_columns(group, data).values()]).coded())
        cox = [name, *(other for other in cox if other not in group)]
        if options.reference:
            levels.setdefault(name, options.reference)
    knots = {name: number(count or "4") for name, count in map(split_name, options.spline or ())}
    formula = {"interactions": options.interaction, "splines": knots, "reference": levels}
    return bs.fit_cox(covariates=cox, **formula, **given)


def curves_of(options: Namespace, cox: bs.Cox) -> Any:
    """The standardised groups or the patients. With neither, the regression itself."""
    if options.group:  # whose labels are text, as they are with no regression
        return bs.Groups({str(k): one for k, one in cox.compare(", ".join(options.group)).items()})
    if len(patients := options.at or []) < 2:
        return cox.at(patients[0]) if patients else cox
    shared = set.intersection(*(set(one.items()) for one in patients))
    labels = [",".join("=".join(k) for k in one.items() if k not in shared) for one in patients]
    if len(set(labels)) < len(labels):
        raise ValueError("--at gives the same patient twice.")
    return cox.at(dict(zip(labels, patients, strict=True)))


def classical_tests(options: Namespace, fit: Any) -> dict[str, list[dict[str, Any]]]:
    """As fields of JSON. Each test has its cause or term, and then its three figures."""
    tests = {}
    if options.logrank:
        causes = _causes(options, fit)
        tests["logrank"] = [{"cause": k, **fit.logrank(cause=k)._asdict()} for k in causes]
    if options.cox:
        tests["proportional_hazards"] = [
            {"term": term, "statistic": statistic, "df": int(df), "pvalue": pvalue}
            for term, statistic, df, pvalue in zip(*fit.check()[:4], strict=True)
        ]
    return tests


def coefficients(options: Namespace, cox: bs.Cox) -> Summary:
    """The regression's own table, to follow that of its curves."""
    draws = cox.coefficients(**sampling(options))
    return draws.summary(level=options.level, interval=options.interval)


def sampling(options: Namespace) -> dict[str, Any]:
    """The keyword arguments of `sample`."""
    given = {
        "size": options.size,
        "method": options.method,
        "m": options.m,
        "grid_size": options.grid_size,
        "rng": options.seed,
        "workers": options.workers,
        "progress": shows_progress(options),
    }
    return {name: value for name, value in given.items() if value is not None}


def analysed(options: Namespace, model: Any) -> Analysis:
    """The draws of the summaries that were asked for, or of a regression, and their table."""
    regression, how = isinstance(model, bs.Cox), sampling(options)
    if options.backtest:  # which is a table already
        return Analysis(model, {}, how, {}, model, model)
    functionals, parts = {} if regression else _functionals(options, model), None
    if options.subgroups:  # whose draws are never pooled, and include everyone's
        parts = model.sample(functionals, **{k: v for k, v in how.items() if k != "method"})
        model, draws = model.overall, parts.overall
    else:
        draws = model.coefficients(**how) if regression else model.sample(functionals, **how)
    summarising = _summarising(options, draws)
    summary, subgroups = draws.summary(**summarising), None
    if parts is not None:
        subgroups = parts.summary(**summarising)
        subgroups._advice = ""  # the summary has it
    if summary._advice:
        summary._advice = reference_advice(draws, lambda label: f"--reference {shlex.quote(label)}")
    more = {"horizon": options.plot_horizon, "given": options.given, "subgroups": subgroups}
    primary = max(functionals, key=lambda name: functionals[name]._relative, default=None)
    return Analysis(model, functionals, how, summarising, draws, summary, **more, primary=primary)


def _functionals(options: Namespace, model: Any) -> dict[str, Any]:
    causes, given, discount = _causes(options, model), options.given, options.discount or 0
    median = _made("--given", bs.median, given=given)  # which also checks it for the others
    plain_mean = options.mean and (options.rmst or not discount)
    wanted = [
        *(_made("--rmst", bs.rmst, t, given=given, discount=discount) for t in options.rmst or ()),
        *(_made("--survival", bs.survival, t, given=given) for t in options.survival or ()),
        *([median] if options.median else ()),
        *(_made("--quantile", bs.quantile, q, given=given) for q in options.quantile or ()),
        *([bs.mean() if given is None else bs.residual_life(given)] if plain_mean else ()),
        *(_made("--wins", bs.wins, t) for t in options.wins or ()),
        *(_made("--mean-count", bs.mean_count, t) for t in options.mean_count or ()),
    ]
    for flag, factory, times in (
        ("--incidence", bs.incidence, options.incidence),
        ("--time-lost", bs.time_lost, options.time_lost),
        ("--average-hazard", bs.average_hazard, options.average_hazard),
    ):
        wanted += [_made(flag, factory, t, k, given=given) for t in times or () for k in causes]
    for t in [None] * bool(options.hazard_ratio) + (options.hazard_ratio_until or []):
        wanted += [_made("--hazard-ratio-until", bs.hazard_ratio, until=t, cause=k) for k in causes]
    if options.mean and discount and given is None and (options.extrapolate or not plain_mean):
        wanted.append(_made("--mean", bs.mean, discount=discount))
    return {one.name: one for one in wanted or [median]}


def _summarising(options: Namespace, draws: Draws | GroupDraws) -> dict[str, Any]:
    """The keyword arguments of `summary`."""
    first = draws if isinstance(draws, Draws) else _any_group(draws)
    margin = _margins(options.margin or (), [*first])
    shared = {"level": options.level, "interval": options.interval, "margin": margin}
    if isinstance(draws, Draws):
        return shared
    reference = options.reference and group_named(draws, options.reference, "--reference")
    contrast = None if options.contrast == "none" else options.contrast or "difference"
    return {"reference": reference or None, "contrast": contrast, **shared}


def _causes(options: Namespace, model: Any) -> Any:
    return _any_group(model).causes if options.cause else (None,)


def _any_group(model: Any) -> Any:
    return next(iter(model.values())) if isinstance(model, Mapping) else model


def group_named(groups: Iterable[Any], word: str, option: str) -> Any:
    """The label that the user means by `word`."""
    labels = list(groups)
    spellings = folded(word), undotted(word), ", ".join(map(folded, word.split(",")))
    matches = [word] if word in labels else [g for g in labels if folded(g) in spellings]
    if len(matches) != 1:
        raise ValueError(f"{option} {shown(word)} is not one of the groups: {listed(labels)}.")
    return matches[0]


def _made(option: str, factory: Any, *arguments: object, **keywords: object) -> Any:
    try:
        return factory(*arguments, **keywords)
    except ValueError as error:
        # The message keeps Python's names: they are the summary's parameters, and not flags.
        raise ValueError(f"{option}: {error}") from error


def _margins(given: Iterable[tuple[str, float]], names: list[Any]) -> dict[str, float]:
    """Each summary's margin. "rmst" stands for every rmst(...), and no name for all."""
    margins: dict[str, float] = {}
    for key, value in given:
        key = key.replace("-", "_")
        matches = [n for n in names if key in ("", n.replace("-", "_"), n.partition("(")[0])]
        if not matches:
            raise ValueError(f"--margin names {shown(key)}, but the summaries are {listed(names)}.")
        margins |= dict.fromkeys(matches, value)
    return margins
