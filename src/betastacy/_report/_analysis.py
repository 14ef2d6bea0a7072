"""One analysis, as a report is told of it."""

import hashlib
import math
import os
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from .._models._adjusted import Adjusted
from .._models._mixture import Mixture
from .._models._model import Model
from .._results import Draws, GroupDraws, Summary
from .._sampling._request import Named


class Analysis(NamedTuple):
    """A model, what was drawn from it and how, and the summary of that.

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

    @property
    def groups(self) -> Mapping[Hashable, Any]:
        """A model on its own is the group None."""
        return {None: self.model} if isinstance(self.model, Model) else self.model

    @property
    def first_entry(self) -> float | None:
        """When anyone was first at risk, or None if no entry is delayed."""
        tables = [model._law.table for model in self.groups.values() if model.n]
        risks = [(table.risk()[0], table.risk()[4], table.subjects) for table in tables]
        if not any(entered.any() for _, entered, _ in risks):
            return None
        all_late = all(math.isclose(entered.sum(), n) for _, entered, n in risks)
        return min(float(time[0]) for time, _, _ in risks) if all_late else 0.0

    @property
    def quietly(self) -> dict[str, Any]:
        """The arguments for the further draws of figures, which need no bar and not so many."""
        return {**self.sampling, "progress": False, "size": min(self.summary.size, 10_000)}


def has_causes(model: Any) -> bool:
    return bool(model._law.table.events_by_cause().shape[1])


def has_default_mean(model: Any) -> bool:
    """Whether it has one prior, whose mean was fitted to data."""
    first = model._first if isinstance(model, Adjusted) else model
    return not isinstance(first, Mixture) and bool(first._law.prior.note)


def fingerprint(path: str) -> tuple[str, str]:
    """A file's name and SHA-256. Its folder is left out, since the page goes to other people."""
    with open(path, "rb") as file:
        return os.path.basename(path), hashlib.file_digest(file, "sha256").hexdigest()
