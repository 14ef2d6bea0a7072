"""The compiled core. These are its tables and jobs; each estimator has a module of its own."""

from .capi import table as c_table
from .posterior import (
    FamilyKind,
    FamilyTable,
    PosteriorTable,
    PriorTable,
    Refusal,
    most_precision,
    tabulate,
)
from .sampling import (
    AtomJob,
    Job,
    Key,
    Method,
    TermJob,
    TermKind,
    block_size,
    most_intervals,
    most_points,
    most_steps,
    most_units,
)

__all__ = [
    "AtomJob",
    "FamilyKind",
    "FamilyTable",
    "Job",
    "Key",
    "Method",
    "PosteriorTable",
    "PriorTable",
    "Refusal",
    "TermJob",
    "TermKind",
    "block_size",
    "c_table",
    "most_intervals",
    "most_points",
    "most_precision",
    "most_steps",
    "most_units",
    "tabulate",
]
