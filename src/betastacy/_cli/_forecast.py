"""A forecast from a file."""

import json
import math
from argparse import Namespace
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import betastacy as bs

from .._data._numbers import number
from .._storage._staging import Staging
from . import _priors
from ._columns import Columns, read_columns
from ._report import csv_text, save_plot
from ._selection import located
from ._wording import say, with_flags


def forecast_text(options: Namespace, files: Staging) -> str:
    """What --forecast prints. Any fan chart goes into `files`."""
    outlook = _forecast(options, read_columns(options))
    dates = options.by and [_date(word, outlook.now) for word in options.by]
    summary = outlook.summary(dates, k=options.date_of_event, level=options.level)
    notes = [with_flags(note, "") for note in summary.notes]
    if options.plot:
        ahead = [one["at"] for one in summary.rows[: len(dates or ())] if one["at"] > outlook.now]
        chart = partial(bs.plot.forecast, outlook, until=max(ahead, default=None))
        files.write(options.plot, partial(save_plot, chart, options.plot))
    if options.format == "table":
        return f"{replace(summary, notes=notes)}\n"
    rows = [{name: _cell(value) for name, value in row.items()} for row in summary.rows]
    if options.format == "json":
        whole = {"now": _cell(outlook.now), "level": options.level, "size": outlook.size}
        whole |= {"facts": summary._facts, "rows": rows, "notes": notes}
        return json.dumps(whole, indent=2, allow_nan=False) + "\n"
    for line in *summary._facts, *notes:
        say("note", line)
    return csv_text(rows)


def _forecast(options: Namespace, columns: Columns) -> bs.Forecast:
    given = {name: one for name, one in columns.arguments.items() if name != "missing"}
    given |= {name: getattr(options, name) for name in ("total", "warranty", "size")}
    if options.prior or options.precision:
        given["prior"] = _priors.prior(options)
    with located(columns.table):
        now = options.now if math.isnan(number(options.now)) else number(options.now)
        return bs.forecast(**given, now=now, rng=options.seed)


def _date(word: str, now: Any) -> Any:
    if isinstance(now, float) and not math.isfinite(number(word)):
        raise ValueError(f"--by {word} must be a number, as --now is.")
    return number(word) if isinstance(now, float) else word


def _cell(value: Any) -> Any:
    """A date that never comes is left empty."""
    if isinstance(value, np.datetime64):
        return None if np.isnat(value) else str(value)
    return None if value == math.inf else value
