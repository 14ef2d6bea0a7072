"""``--tipping-point``: who was lost, and what the analysis adds to CSV and JSON."""

from argparse import Namespace
from typing import Any

import numpy as np

import betastacy as bs

from .._data._columns import Categorical
from .._report._analysis import Analysis
from .._results._summary import _plain
from .._results._tipping import TippingPoint
from ._analysis import group_named
from ._columns import Columns


def lost_times(options: Namespace, columns: Columns, groups: Any) -> Any:
    """When each subject of the group whom --lost marks was censored, in the unit of the results."""
    if columns.lost is None:
        return None
    group = group_named(groups, options.tipping_point, "--tipping-point")
    marks = Categorical(columns.lost.astype(np.intp), ["stayed", "lost"])
    columns.arguments["data"]["--lost"] = marks  # as one more column of groups
    kept = columns.kept(group=[*options.group, "--lost"])
    lost = kept.taken(kept.groups.get(f"{group}, lost", slice(0)))
    return lost.time.repeat((lost.status == 0) * np.intp(1 if lost.counts is None else lost.counts))


def tipping_point(options: Namespace, analysis: Analysis, lost: Any, better: Any) -> Any:
    """That of the hazard ratio if there is one, and otherwise of the first summary."""
    if options.tipping_point is None:
        return None
    groups, asked, how = analysis.model, analysis.functionals, analysis.summarising
    group = group_named(groups, options.tipping_point, "--tipping-point")
    name = str(analysis.primary)
    if (reference := how["reference"] or next(iter(groups))) == group and len(groups) > 2:
        raise ValueError("--tipping-point names the reference. Keep just two groups with --where.")
    return bs.tipping_point(
        groups,
        asked[name],
        group=group,
        reference=reference,
        lost=lost,
        lost_before=options.lost_before,
        time_unit=None if lost is None else groups[group]._input_log.unit,
        contrast="ratio" if options.contrast == "ratio" else None,
        margin=how["margin"].get(name),
        level=options.level,
        better=better,
        size=options.size,
        rng=options.seed,
        workers=options.workers,
    )


def fields(found: TippingPoint) -> dict[str, Any]:
    """The finding, and then the contrast at each θ."""
    names = "group", "theta", "margin", "lost", "followed", "horizon", "sentence"
    rows = [
        one.to_dict()["rows"][-1] | {"theta": _plain(x), "lost_events": _plain(found.events[x])}
        for x, one in found.summaries.items()
    ]
    return {name: _plain(getattr(found, name)) for name in names} | {"rows": rows}
