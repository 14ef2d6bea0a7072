"""From the columns that users bring to checked arrays. Every way in goes through here."""

from ._arguments import DataArguments
from ._codes import code_key
from ._events import MAX_CAUSES
from ._factors import numbers_first
from ._input_log import EMPTY_LOG, Commentary, InputLog
from ._messages import DataError, listed, refusal, shown
from ._numbers import SAME_TIME
from ._observations import Observations, observations, real_values
from ._pbc import load_pbc

__all__ = [
    "EMPTY_LOG",
    "MAX_CAUSES",
    "SAME_TIME",
    "Commentary",
    "DataArguments",
    "DataError",
    "InputLog",
    "Observations",
    "code_key",
    "listed",
    "load_pbc",
    "numbers_first",
    "observations",
    "real_values",
    "refusal",
    "shown",
]
