"""Warnings that a table has several rows for a subject: imputations, endpoints or visits."""

import functools
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtr

from .._core.posterior import copies_of_rows
from .._errors import warn
from .._message import Message
from ._columns import Column, as_array, column, column_names
from ._covariates import Kept
from ._factors import all_different
from ._messages import listed, shown
from ._subjects import (
    FIRST_EVENT,
    ON_DIFFERENT_ROWS,
    ONE_ENDPOINT,
    READINGS,
    USE_READINGS,
    scattered,
)
from ._visits import Rows, Visits

_ENDPOINT = re.compile(r"param(cd)?|endpoint", re.IGNORECASE)
_SUBJECT = re.compile(
    r"(bcr|unique)?.?(u?subj(ect)?|pat(ient)?|pt?|participant|person|case|record|animal|unit"
    r"|individual|respondent|device|drive|disk|machine|engine|asset)"
    r"[\W_]?((submitter.)?id(entifier)?|no\.?|nr|num(ber)?|barcode|#)"
    r"|(id.)?(subject|patient|participant)|id|eid|mrn|seqn|vin|serial(.?(no|num(ber)?))?",
    re.IGNORECASE,
)
# These may not be ids of subjects, so a repeated value alone draws no warning.
_MAYBE_SUBJECT = re.compile(
    r"(study|member|bene|enrol(lee)?|customer|client|user|sample|item|component|vehicle|child"
    r"|subj(ect)?|pat(ient)?|person)[\W_]?(id|key|no|code)|\.id|id.?(no|num(ber)?)|s/?n"
    r"|subj|pat|pt|person|individual|animal|unit|drive|disk|device|machine|engine",
    re.IGNORECASE,
)
# As mice, SAS, SPSS, Stata and others name the number of each imputed copy.
_IMPUTATION = re.compile(r"\.imp|_?imputation_|_mi_m|_mj|_mult_|x_imputation_", re.IGNORECASE)
_MAYBE_IMPUTATION = re.compile(
    r"\W?(imp|imputation|mi|mi_m|implicate)([\W_]?(id|no\.?|nr|num(ber)?|index|set))?",
    re.IGNORECASE,
)
_POOL = "Fit each imputation by itself, and pool the draws."
_LEAST_EVIDENCE = 14  # −log of the chance of a coincidence: about one in a million
_CHANCE_OF_COPIES = 1e-4  # with a column that may number imputations, less is enough
_LEAST_SUBJECTS = 10  # fewer are likelier wards, or studies
_LEAST_EVENTS = 12  # distinct ones. With fewer, equal counts may be by design


class Sibling(NamedTuple):
    """A column of the table that was not asked for."""

    name: str
    codes: NDArray[Any]  # −1 where it is missing
    levels: list[Any]

    @property
    def is_sure(self) -> bool:
        """Whether its name leaves no question that it identifies subjects."""
        return bool(_SUBJECT.fullmatch(self.name))

    def repeats(self) -> str:
        return f"Column {shown(self.name)} repeats {listed(list(self.values(2)), 3)}"

    def values(self, least: int = 1) -> dict[Any, int]:
        """The number of rows with each value, for the values in at least `least` rows."""
        counts = np.bincount(self.codes[self.codes >= 0], minlength=len(self.levels)).tolist()
        return {v: rows for v, rows in zip(self.levels, counts, strict=True) if rows >= least}


@functools.lru_cache(256)
def telltale(name: object) -> bool:
    """Whether a column's name is one that numbers subjects, endpoints or imputations."""
    patterns = _SUBJECT, _MAYBE_SUBJECT, _ENDPOINT, _IMPUTATION, _MAYBE_IMPUTATION
    return isinstance(name, str) and any(one.fullmatch(name) for one in patterns)


def warn_of_stacking(data: Any, columns: Mapping[str, Column]) -> bool:
    """Look in the table's other columns for several data sets in one, or records in pieces.

    It needs no checked values, so its warning comes before any refusal with the same cause.
    """
    names = _telltales(data, columns)
    for one in _siblings(data, columns, names, _IMPUTATION, _MAYBE_IMPUTATION):
        # IMP may also be a trial's drug, so ask for copies of one size. Number 0 is the original.
        found = one.values()
        sizes = [rows for value, rows in found.items() if str(value).strip("0.")]
        numbered = len(sizes) > 1 and len(set(sizes)) == 1 and _has_copies(one, columns["time"])
        if len(found) > 1 and (numbered or _IMPUTATION.fullmatch(one.name)):
            warn(
                f"Column {shown(one.name)} has the values {listed(list(found))}, so these "
                "look like stacked imputations. Each copy counts as new subjects, which makes "
                f"intervals too narrow. {_POOL}"
            )
            return True
    for one in _siblings(data, columns, sorted(names, key=len, reverse=True), _ENDPOINT):
        if len(found := one.values()) > 1:
            warn(
                f"Column {shown(one.name)} has the values {listed(list(found))}, so several "
                "endpoints may have been pooled. Keep " + ONE_ENDPOINT + "."
            )
            return True
    if "id" not in columns and any(one.missing is not None for one in columns.values()):
        for one in _subjects(data, columns, names):
            if scattered(one.codes, columns.values()).any():
                remedy = Message("To join them, pass `id={!r}`.", one.name)
                warn(f"Column {shown(one.name)} {ON_DIFFERENT_ROWS}. " + remedy)
                return True
    return False


def warn_of_repeats(data: Any, columns: Mapping[str, Column], kept: Kept, rows: Rows) -> None:
    """Warn if a subject has several of the `rows` that are `kept`, and no `id` says so."""
    # A table of counts may well have a row for each sex, say.
    if "counts" not in columns and warn_of_copies(rows.time, rows.status, rows.group):
        return
    if data is None and rows.cluster is None:
        return
    subjects = [
        one._replace(codes=one.codes[kept])
        for one in _subjects(data, columns, _telltales(data, columns))
    ]
    if found := next(_findings(columns, subjects, rows), None):
        warn(found)


def warn_of_copies(time: NDArray[Any], status: NDArray[Any], group: Any = None) -> bool:
    """Warn if every row comes several times, as the outcomes of stacked imputations do."""
    groups = None if group is None else group.astype(float)
    copies, events = copies_of_rows(time, status.astype(np.uint8, copy=False), groups)
    if copies < 2 or events < _LEAST_EVENTS or events * math.log(copies) < _LEAST_EVIDENCE:
        return False
    warn(
        f"Every row seems to come {copies:,} times, as in stacked imputations or after a join. "
        f"Each copy counts as a new subject, which makes intervals too narrow. {_POOL} If the "
        "copies are other subjects, " + Message("give each row once, with its number as `counts=`.")
    )
    return True


def _findings(columns: Mapping[str, Column], subjects: list[Sibling], rows: Rows) -> Iterator[str]:
    """Warnings of what the repeated rows may be, with the most certain first."""
    clusters = [one for one in columns.values() if one.argument == "cluster"]
    adjusted = any(one.argument == "adjust" for one in columns.values())
    if rows.cluster is not None:
        name = clusters[0].name if len(clusters) == 1 else None
        if remedy := _remedy(Visits(rows.cluster, rows), name, adjusted):
            yield f"{clusters[0].title} seems to hold one subject's rows. " + remedy
    for one in subjects:
        codes = one.codes
        if rows.cluster is not None:  # subjects may be numbered within each cluster
            both = np.unique(rows.cluster * len(one.levels) + codes, return_inverse=True)[1]
            codes = np.where(codes < 0, -1, both)
        if remedy := _remedy(Visits(codes, rows), one.name, adjusted):
            yield f"{one.repeats()}, but each row was read as another subject. " + remedy
    if rows.cluster is not None:
        yield from _across_clusters(subjects, rows.cluster, rows)
    elif subjects and subjects[0].is_sure and subjects[0].values(2):
        name = subjects[0].name
        yield f"{subjects[0].repeats()}, but each row was read as another subject. " + Message(
            "If they are a subject's intervals, pass `id={!r}` and `entry=`. If they are related, "
            "as two eyes are, or matched more than once, pass `cluster={!r}`. Otherwise keep one "
            "row for each subject.",
            name,
            name,
        )


def _remedy(visits: Visits, name: str | None, adjusted: bool) -> str:
    """What the rows of one label look like, if that makes the analysis wrong, and what to do."""
    if visits.are_recurrent():
        return FIRST_EVENT
    if visits.are_readings():
        unit = Message("the unit as `id=`") if name is None else Message("`id={!r}`", name)
        return (
            f"{READINGS} Each counts as a unit that was new at time 0, so survival is overstated. "
            + Message("Pass {}, with {}", unit, USE_READINGS)
        )
    if adjusted and visits.are_intervals and visits.change_group():
        return Message(
            "Some subjects change group, which `adjust` cannot allow for, so confounding stays. "
            "Give the covariates as `strata=` instead."
        )
    return ""


def _across_clusters(subjects: list[Sibling], cluster: NDArray[Any], rows: Rows) -> Iterator[str]:
    """Warnings of subjects in several clusters, but not of ids that restart in each cluster."""
    for subject in subjects:
        codes = subject.codes
        used, firsts, index = np.unique(codes, return_index=True, return_inverse=True)
        first = firsts[index]
        moved = (codes >= 0) & (cluster != cluster[first])
        copied = (rows.time == rows.time[first]) & (rows.status == rows.status[first])
        copies = copied[moved].all() and np.unique(rows.time[moved]).size > 2
        many = used.size > max(codes.size // 2, 2 * np.bincount(cluster).max(initial=0))
        if moved.any() and (copies or (many and subject.is_sure and subject is subjects[0])):
            yield (
                f"{subject._replace(codes=codes[np.isin(codes, codes[moved])]).repeats()} in "
                "different clusters, as matching with replacement does. Each row was read as "
                "another subject, which makes intervals too narrow. "
                + Message("Pass `cluster={!r}` instead.", subject.name)
            )


def _has_copies(number: Sibling, time: Column) -> bool:
    """Whether two numbered sets agree in how often each time comes, too well for chance.

    Two arms share their tied times too, but their counts differ as Pearson's χ² expects.
    """
    index = np.unique(time.values, return_inverse=True)[1]
    first, second = (
        np.bincount(index[number.codes == code], minlength=index.max() + 1)
        for code in np.unique(number.codes)[-2:]
    )
    seen = first + second > 0
    pearson = np.sum((first - second)[seen] ** 2 / (first + second)[seen])
    return bool(first.sum() == second.sum() and chdtr(seen.sum() - 1, pearson) < _CHANCE_OF_COPIES)


def _telltales(data: Any, columns: Mapping[str, Column]) -> list[str]:
    """The names of the columns that may number subjects, endpoints or imputations.

    If the user has passed one as the group, say, its repeats are intended.
    """
    known = [] if data is None else column_names(data)
    names = [name for name in known if telltale(name) and known.count(name) == 1]
    for one in columns.values():
        if one.name and one.name in names and one.argument not in ("id", "cluster"):
            if _SUBJECT.fullmatch(one.name) or _ENDPOINT.fullmatch(one.name):
                return [name for name in names if _IMPUTATION.fullmatch(name)]
            if one.argument == "group":
                names.remove(one.name)
    return names


def _subjects(data: Any, columns: Mapping[str, Column], names: list[str]) -> Iterator[Sibling]:
    """The columns of ids that repeat."""
    # A trial's own number for a subject may come again at another site, but USUBJID may not.
    names = [name for name in names if name.upper() == "USUBJID"] or names
    yield from _siblings(data, columns, names, _SUBJECT, repeating=True)
    used = {one.name for one in columns.values() if one.argument != "cluster"}
    names = [name for name in names if name not in used and not _SUBJECT.fullmatch(name)]
    for one in _siblings(data, columns, names, _MAYBE_SUBJECT, repeating=True):
        if len(one.levels) > _LEAST_SUBJECTS:
            yield one


def _siblings(
    data: Any,
    columns: Mapping[str, Column],
    names: list[str],
    *patterns: re.Pattern[str],
    repeating: bool = False,
) -> Iterator[Sibling]:
    """Those of the named columns that match a pattern, and that can be read."""
    for name in names:
        if not any(pattern.fullmatch(name) for pattern in patterns):
            continue
        try:
            if repeating and all_different(as_array(data[name], name)[0]):
                continue
            read = column(name, name, data)
        except (TypeError, ValueError):
            continue
        if read.values.size == columns["time"].values.size:
            yield Sibling(name, *read.numbered())
