"""One self-contained HTML page that tells a whole analysis."""

import os
from collections.abc import Hashable, Mapping
from numbers import Integral
from typing import Any, Literal

from .._errors import require
from .._results._measures import Better
from .._results._statistics import Interval
from .._results._table import Margin
from .._sampling._drawing import generator_from
from .._storage._staging import Staging, checked_path

__all__ = ["report"]

TITLE = "Survival analysis"


def report(
    model: Any,
    functionals: Any,
    path: str | os.PathLike[str],
    *,
    title: str = TITLE,
    question: str | None = None,
    reference: Hashable = None,
    contrast: Literal["difference", "ratio", "both"] | None = "difference",
    level: float = 0.95,
    interval: Interval = "equal-tailed",
    margin: Margin = None,
    better: Better | Mapping[str, Better] = "later",
    subjects: str = "Patients",
    horizon: float | Mapping[str, float | None] | None = None,
    given: float | Mapping[str, float | None] | None = None,
    tipping: Any = None,
    source: str | os.PathLike[str] | None = None,
    size: int = 10_000,
    rng: Any = None,
    **options: Any,
) -> Any:
    """Write an analysis as one HTML page, which needs no other file and no network.

    It opens with the question, the effect in a sentence, the table, its cautions and the curves.
    Any subgroups, regression or tail follow. The data as read, the diagnostics, the priors and the
    methods come last. It needs Matplotlib.

    Parameters
    ----------
    model : model, Groups, result of `fit_subgroups` or Cox; or a mapping of them
        A mapping of single models is taken as groups, and one of the others as endpoints.
    functionals : mapping from name to functional; or a functional, or a list of them
        The sentence is of the first one that can be estimated. A mapping from each endpoint's name
        gives each its own. None for a Cox model alone, which also takes no `reference`,
        `contrast`, `horizon` or `given`.
    path : path
        A file that is there is replaced, but only once the new one is whole.
    title, question : str, optional
        The default question names the groups that are compared.
    reference, contrast, level, interval, margin
        As in `GroupDraws.summary`.
    better, subjects
        As in `Summary.table`. `better` may map each endpoint to its own.
    horizon, given : float, or mapping from endpoint to float, optional
        Where the curves end and start, as in `betastacy.plot.survival`. If every functional has
        the same `given`, the curves start there by default.
    tipping : result of `tipping_point`, or mapping from endpoint to one, optional
        It gets a section on loss to follow-up.
    source : path, optional
        The file that the data came from. The page then gives its name and its checksum, in place
        of the checksum of the risk tables.
    size : int, default 10_000
    rng : seed or numpy.random.Generator, optional
        The page states a whole number that repeats it: this one, or else one drawn from it.
    **options
        Passed to ``sample``: `method`, `workers` and so on.

    Returns
    -------
    Summary
        That of the table on the page. With endpoints, a dict with one for each.

    Examples
    --------
    >>> import betastacy as bs
    >>> arms = bs.fit_groups("years", "died", "arm", data=bs.load_pbc())
    >>> summary = bs.report(arms, bs.rmst(10), "report.html", reference="placebo", size=500, rng=1)
    >>> summary.rows[-1].contrast
    'difference'
    """
    from ._analysis import fingerprint
    from ._endpoints import analyses, endpoints_of
    from ._page import page  # late, to keep the package's import quick

    require("matplotlib", "A report")
    endpoints = endpoints_of(model)
    for name, words in ("title", title), ("question", question or ""):
        if not isinstance(words, str):
            raise TypeError(f"{name} must be a string, not {type(words).__name__}.")
    path, source = checked_path(path), None if source is None else checked_path(source, "source")
    check_ending(path)
    with Staging(source, {"path": path}) as files:
        read = None if source is None else fingerprint(source)
        varied = {"functionals": functionals, "better": better, "tipping": tipping}
        each = analyses(
            endpoints,
            varied | {"horizon": horizon, "given": given},
            {**options, "size": size, "rng": stated_seed(rng)},
            {"reference": reference, "contrast": contrast},
            {"level": level, "interval": interval, "margin": margin},
            subjects,
        )
        content = page({k: one._replace(source=read) for k, one in each.items()}, title, question)
        files.write(path, lambda file: file.write(content))
        files.commit()
    return each[None].summary if None in each else {k: one.summary for k, one in each.items()}


def check_ending(path: str) -> None:
    """Refuse a name under which the page would not open."""
    if path.lower().endswith((".pdf", ".doc", ".docx", ".rtf", ".png")):
        raise ValueError(
            f"A report is an HTML page, which {path} would not open as. End the name in .html. A "
            "browser can print the page to PDF."
        )


def stated_seed(rng: Any) -> int:
    """A seed that can be written down."""
    generator = generator_from(rng)
    return int(rng) if isinstance(rng, Integral) else int(generator.integers(2**32))
