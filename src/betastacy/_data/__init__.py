"""From the columns that users bring to checked arrays. Every way in goes through here."""

from ._amounts import is_padded
from ._arguments import DataArguments
from ._codes import code_key, says_unknown
from ._columns import BLANK, EXACT_BELOW, Categorical, Extract, OpenEnded
from ._covariates import FEW_LEVELS
from ._design import Design
from ._events import MAX_CAUSES
from ._factors import factorised, numbers_first
from ._groups import MAX_GROUPS, group_labels
from ._input_log import EMPTY_LOG, Commentary, InputLog
from ._messages import DataError, listed, refusal, shown, suggestion
from ._numbers import PLUS, SAME_TIME, SECONDS_IN, as_duration, dates_refused, instant, number
from ._observations import Observations, observations, real_values
from ._pbc import load_pbc
from ._repeats import telltale

__all__ = [
    "BLANK",
    "EMPTY_LOG",
    "EXACT_BELOW",
    "FEW_LEVELS",
    "MAX_CAUSES",
    "MAX_GROUPS",
    "PLUS",
    "SAME_TIME",
    "SECONDS_IN",
    "Categorical",
    "Commentary",
    "DataArguments",
    "DataError",
    "Design",
    "Extract",
    "InputLog",
    "Observations",
    "OpenEnded",
    "as_duration",
    "code_key",
    "dates_refused",
    "factorised",
    "group_labels",
    "instant",
    "is_padded",
    "listed",
    "load_pbc",
    "number",
    "numbers_first",
    "observations",
    "real_values",
    "refusal",
    "says_unknown",
    "shown",
    "suggestion",
    "telltale",
]
