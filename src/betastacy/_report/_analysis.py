"""What a report is made from: a model, its draws and their summary."""

import hashlib
import os
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from .._models._cox import Cox
from .._models._groups import Groups
from .._posterior._data_summary import DataSummary
from .._results import Draws, GroupDraws, Summary
from .._results._display import Table
from .._results._measures import Measure, measures
from .._results._subgroup_summary import SubgroupSummary
from .._results._tipping import TippingPoint
from .._sampling._request import Named


class Analysis(NamedTuple):
    """A model, what was drawn from it and how, and the summary of that.

    The model may be a `Cox`. There are then no functionals, and the draws are its coefficients.

    Attributes
    ----------
    sampling
        The keyword arguments of `sample`. Its `rng` is a whole number.
    summarising
        Those of `summary`.
    source
        The name and the SHA-256 of the file that was read, if there was one.
    warnings
        What was said while reading, fitting and drawing, and is not among the summary's notes.
    horizon, given
        Where the curves end and start, if not by default.
    wording
        The keyword arguments of `table`.
    subgroups, tipping
        Further analyses of the same groups, if there are any.
    primary
        The functional that the report leads with, if not the first.
    """

    model: Any
    functionals: Named
    sampling: Mapping[str, Any]
    summarising: Mapping[str, Any]
    draws: Draws | GroupDraws
    summary: Summary
    source: tuple[str, str] | None = None
    warnings: Sequence[str] = ()
    horizon: float | None = None
    given: float | None = None
    wording: Mapping[str, Any] = {}
    subgroups: SubgroupSummary | None = None
    tipping: TippingPoint | None = None
    primary: str | None = None

    @property
    def table(self) -> Table:
        return self.summary.table(**self.wording)

    @property
    def better(self) -> Any:
        return self.wording.get("better", "later")

    @property
    def measures(self) -> list[Measure]:
        return measures(self.summary.rows, self.summary._sources, self.better)

    @property
    def groups(self) -> Mapping[Hashable, Any]:
        """A model on its own is the group None. A regression has no groups."""
        if isinstance(self.model, Mapping):
            return self.model
        return {} if isinstance(self.model, Cox) else {None: self.model}

    @property
    def recurrent(self) -> bool:
        return any(model._recurrent for model in self.groups.values())

    @property
    def competing(self) -> bool:
        return bool(self.groups) and all(model._causes for model in self.groups.values())

    @property
    def balanced(self) -> Groups[Any] | None:
        """The groups, if they have a balance to show. A lone model may have one with its target."""
        named = {"the study" if k is None else k: one for k, one in self.groups.items()}
        return groups if named and (groups := Groups(named))._covariate_means() else None

    @property
    def regressions(self) -> list[Cox]:
        """The model itself, or those that its curves come from, each once."""
        held = [model._regression for model in self.groups.values()] or [self.model]
        return list({one._law.fit.study.fit: one for one in held if one}.values())

    @property
    def data(self) -> list[DataSummary]:
        return [model._data for model in self.groups.values()] or [self.model._law.base.data]

    @property
    def first_entry(self) -> float | None:
        """When anyone was first at risk, or None if no entry is delayed."""
        firsts = [data.first_entry for data in self.data if data.subjects]
        return None if {*firsts} <= {None} else min(one or 0.0 for one in firsts)

    @property
    def quietly(self) -> dict[str, Any]:
        """The arguments for the extra draws behind figures: no progress bar, and at most 10,000."""
        return {**self.sampling, "progress": False, "size": min(self.summary.size, 10_000)}


def fingerprint(path: str) -> tuple[str, str]:
    """A file's name and SHA-256. Its folder is left out, since the page goes to other people."""
    with open(path, "rb") as file:
        return os.path.basename(path), hashlib.file_digest(file, "sha256").hexdigest()
