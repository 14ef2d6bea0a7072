"""Cox's regression."""

from collections.abc import Hashable, Iterable, Mapping
from contextlib import nullcontext
from functools import partial
from typing import Any, Literal, NoReturn, Unpack

import numpy as np

from .._data import Commentary, DataArguments, InputLog, listed, observations, shown
from .._data._arguments import CoxOptions, spelt_out
from .._data._covariates import FEW_LEVELS, Covariate
from .._data._input_log import unique_name
from .._data._patients import Settings, patients, setting
from .._message import Message
from .._posterior._cox import CoxFit
from .._posterior._cox_terms import PRIOR_SD, Formula, columns_of, formula_of
from .._posterior._weighting import Weighting, weighting
from .._priors._default import DEFAULT_PRECISION, default_prior
from .._progress import progress_bar
from .._results import Draws
from .._results._context import LOGS, Context
from .._results._cox_check import CoxCheck
from .._results._diagnostics._cox import CoxChecks
from .._results._diagnostics._design import (
    DesignChecks,
    commentary_of,
    warn_of_few_clusters,
)
from .._results._provenance import Element, Provenance
from .._sampling._cox import CoxLaw
from .._sampling._few_clusters import widen
from .._sampling._request import GRID_SIZE, checked_size, options_from
from ._cox_curve import CoxCurve
from ._groups import Groups


class Cox:
    """Cox's regression of the hazard on covariates. Made by `fit_cox`.

    Each draw fits the model again, with a random weight for each subject or cluster. It has no one
    curve of its own: `at` and `compare` give models that are sampled and plotted like any other.

    Attributes
    ----------
    n, events : float
        The numbers of subjects and of events.

    Examples
    --------
    >>> import betastacy as bs
    >>> bs.fit_cox("years", "died", ["arm"], data=bs.load_pbc())
    <Cox: n = 312, events = 125; arm>
    """

    def __init__(
        self,
        study: Weighting,
        covariates: tuple[Covariate, ...],
        formula: Formula,
        input_log: InputLog,
    ) -> None:
        self.n, self.events = study.sizes[0][:2]
        if not self.events:
            raise ValueError(
                "There are no events, so there is nothing to regress. Check the codes."
            )
        study = study._replace(arguments=study.arguments | {"a Cox model": True})
        fit = CoxFit(study, covariates, columns_of(covariates, formula, study))
        prior = default_prior(DEFAULT_PRECISION, [fit.study.observations(study.group_places(0))])
        self._law, self._checks = CoxLaw(fit, prior), CoxChecks(fit)
        self._formula, self._input_log = formula, input_log

    def coefficients(
        self,
        size: int = 10_000,
        *,
        method: Literal["auto", "exact"] = "auto",
        rng: Any = None,
        workers: int = 1,
        progress: bool = False,
    ) -> Draws:
        """Draw the log hazard ratios. Their summary and their plots show the ratios.

        Parameters
        ----------
        size, rng, workers, progress
            As in `BetaStacy.sample`.
        method : {"auto", "exact"}
            "exact" takes every draw's fit to its maximum. "auto" stops sooner or, with about a
            thousand events or more for every term, takes the normal limit. It is within 0.005 of
            "exact" in any coefficient's distribution function.

        Returns
        -------
        Draws
            By name: "age" for one more unit of a number, "size = >50" for a category against the
            reference, and "hormon × age" for a product.

        Examples
        --------
        >>> import betastacy as bs
        >>> cox = bs.fit_cox("years", "died", ["arm"], data=bs.load_pbc())
        >>> print(cox.coefficients(rng=1)["arm = placebo"].std().round(2))
        0.18
        """
        if method not in ("auto", "exact"):
            raise ValueError(Message("`method` must be 'auto' or 'exact', not {!r}.", method))
        options, names = options_from(method, "auto", GRID_SIZE, None, workers), self._law.fit.names
        size = checked_size(size, 2 * len(names))
        with progress_bar(True, size, "draws") if progress else nullcontext() as advance:
            draws, normal = self._law.coefficients(size, options, rng, advance)
        for k in np.flatnonzero(self._checks.widening > 1):
            widen(draws[:, k], self._checks.widening[k], None)
        how = "the normal limit" if normal else "a random weight for each subject"
        return Draws(dict(zip(names, draws.T.copy(), strict=True)), partial(self._context, how))

    def at(self, patient: Any) -> Any:
        """The curve of a patient with these covariates, or of several patients.

        Parameters
        ----------
        patient : mapping or data frame
            A value for every covariate, and for any strata. For several patients, give a frame
            with a row for each, or a mapping from their labels to such mappings.

        Returns
        -------
        model, or Groups
            Patients of one model share their draws in any `Groups` that holds them.

        Examples
        --------
        >>> import betastacy as bs
        >>> cox = bs.fit_cox("years", "died", ["arm"], data=bs.load_pbc())
        >>> print(cox.at({"arm": "placebo"}).sf(5).round(2))
        0.72
        """
        read: Any = patients(patient, self._covariates())
        if isinstance(next(iter(read.values())), dict):
            return Groups({label: self._curve(own) for label, own in read.items()})
        return self._curve(read)

    def compare(self, column: str, values: Iterable[Any] | None = None) -> Groups[Any]:
        """The mean curve of all the subjects, as if each had each value of one covariate.

        Parameters
        ----------
        column : str
            One of the covariates, or the column of the strata.
        values : list, optional
            By default, all that it has. One with over 12 different numbers needs them stated.

        Returns
        -------
        Groups
            With the values as labels.

        Examples
        --------
        >>> import betastacy as bs
        >>> list(bs.fit_cox("years", "died", ["arm"], data=bs.load_pbc()).compare("arm"))
        ['D-penicillamine', 'placebo']
        """
        known = {one.name: one for one in self._covariates()}
        if (chosen := known.pop(str(column), None)) is None:
            raise ValueError(f"{shown(column)} is not one of the covariates: {listed([*known])}.")
        fit, subjects = self._law.fit, self._law.fit.study.inputs[1].subjects
        if any(one is chosen for one in fit.covariates) and chosen.name not in fit.terms:
            raise ValueError(
                f"{shown(column)} is constant, or determined by the strata and the other "
                "covariates, so it has no effect of its own to compare."
            )
        if subjects is not None:
            first = np.unique(subjects, return_index=True)[1][subjects]
            if changing := [
                k for k, one in known.items() if (one.values != one.values[first]).any()
            ]:
                raise ValueError(
                    Message("`compare` averages over the subjects' covariates, but ")
                    + f"{listed(changing)} changes between a subject's rows. "
                    + Message("Use `at`, or fit the values at time 0.")
                )
        labels = _labels(chosen) if values is None else np.array(values, object, ndmin=1).tolist()
        return Groups({one: self._curve({chosen.name: setting(one, chosen)}) for one in labels})

    def check(self) -> CoxCheck:
        """Test each term for proportional hazards, as R's ``cox.zph`` does.

        With weights or clusters, the tests take a robust variance.

        Returns
        -------
        CoxCheck
            It prints as a table, and has ``term``, ``statistic``, ``df`` and ``pvalue``.
            `betastacy.plot.proportional_hazards` shows how each ratio changes.

        Examples
        --------
        >>> import betastacy as bs
        >>> bs.fit_cox("years", "died", ["arm"], data=bs.load_pbc()).check().term
        ('arm', 'all terms')
        """
        return self._checks.proportional._replace(unit=self._input_log.unit)

    def sample(self, *_: Any, **__: Any) -> NoReturn:
        """Refused, as is ``curve``: a regression has a curve for each patient.

        Examples
        --------
        >>> import betastacy as bs
        >>> cox = bs.fit_cox("years", "died", ["arm"], data=bs.load_pbc())
        >>> cox.compare("arm").sample(bs.rmst(10), 500, rng=1)
        <GroupDraws: 500 of 'rmst(10)' for 'D-penicillamine', 'placebo'>
        """
        raise TypeError(NO_CURVE)

    curve = sample

    def _covariates(self) -> list[Covariate]:
        strata = self._law.fit.study.inputs[1].strata
        return [*self._law.fit.covariates, *filter(None, [strata])]

    def _curve(self, settings: Settings) -> CoxCurve:
        return CoxCurve(self, self._law, settings)

    def _context(self, method: str) -> Context:
        study, log = self._law.fit.study, self._input_log
        found = map(self._checks.of_coefficient, range(len(self._law.fit.names)))
        columns = {
            name: (Element("", findings=(one,) if one else ()),)
            for name, one in zip(self._law.fit.names, found, strict=True)
        }
        commentary = (
            log.commentary().joined(commentary_of(study, 0)).joined(self._checks.commentary)
        )
        source = Provenance(
            self.n, self.events, log.dropped, log.unit,
            f"normal, with sd {PRIOR_SD} for each log hazard ratio, or for two sds of a number",
            method, self._law.base.data.last_time, 0.0, 0.0, columns,
            commentary.joined(Commentary(notes=tuple(DesignChecks(study, 0).notes()))), log.inputs,
        )  # fmt: skip
        return Context({None: source}, columns, contrast=LOGS)

    def __repr__(self) -> str:
        terms = ", ".join(dict.fromkeys(self._law.fit.terms))
        return f"<Cox: n = {self.n:,.10g}, events = {self.events:,.10g}; {terms}>"


NO_CURVE = "A Cox model has a curve for each patient. Use its at, compare or coefficients."


def _labels(one: Covariate) -> list[Hashable]:
    """Its values as the user gave them, as far as that is known."""
    if one.levels is not None:
        return [int(k) if k.isdecimal() and str(int(k)) == k else k for k in one.levels]
    if (distinct := np.unique(one.values)).size > FEW_LEVELS:
        raise ValueError(
            f"{shown(one.name)} has {distinct.size:,} different values. "
            + Message("Name those to compare, with `values=`.")
        )
    return [int(value) if value.is_integer() else value for value in distinct.tolist()]


@spelt_out
def fit_cox(
    time: Any,
    event: Any = None,
    covariates: Any = None,
    *,
    interactions: Any = None,
    splines: Any = None,
    reference: Mapping[str, Any] | None = None,
    **options: Unpack[CoxOptions],
) -> Cox:
    """Cox's regression, with Efron's ties.

    Parameters
    ----------
    time, event, data, entry, counts, event_value, censor_value, censored, id, missing
        As in `BetaStacy.update`. With `id` and `entry`, a subject may have a row for each interval,
        and other covariates in each.
    time_unit, unit : str, optional
        What plain numbers are in, and the unit of the results, as in `BetaStacy.update`.
    covariates : column, list of columns, mapping, data frame or matrix
        Read as `adjust` is in `fit_groups`. Numbers and dates enter linearly, and categories by an
        indicator for each but the reference.
    interactions : list of pairs of names, optional
        Products of covariates, as in ``[("hormon", "age")]``. A number is centred in a product.
    splines : list of names, or mapping from name to number of knots, optional
        Numbers to enter by a natural cubic spline, with 4 knots by default. Its coefficients
        compare the hazard at each knot with that at the middle one.
    reference : mapping from name to category, optional
        By default the first category, in the column's own order or else in that of its text.
    strata : column or list of columns, optional
        Each combination of values gets a baseline hazard of its own.
    weights, cluster : optional
        As in `fit_groups`.

    Returns
    -------
    Cox

    Examples
    --------
    >>> import betastacy as bs
    >>> cox = bs.fit_cox("years", "died", ["arm"], data=bs.load_pbc(), reference={"arm": "placebo"})
    >>> print(round(cox.coefficients(rng=1).summary().rows[0].median, 1))
    1.1
    """
    if covariates is None:
        raise TypeError("covariates is None. Pass the columns, or their names.")
    rows = observations(DataArguments(time, event, covariates=covariates, **options))
    assert rows.design is not None
    study = weighting(rows, rows.design._replace(covariates=()), None, unique_name(), True)
    used = tuple(one.within(study.source) for one in rows.design.covariates)
    cox = Cox(study, used, formula_of(used, interactions, splines, reference), rows.input_log)
    warn_of_few_clusters(cox._law.fit.study)
    return cox
