"""One self-contained HTML page that tells a whole analysis."""

import os
import warnings
from collections.abc import Hashable, Mapping
from functools import partial
from numbers import Integral
from typing import Any, Literal, cast

from .._errors import BetaStacyWarning, require
from .._models._cox import NO_CURVE, Cox
from .._models._groups import Groups
from .._models._model import Model
from .._results import Draws, GroupDraws, Summary
from .._results._statistics import Interval
from .._results._table import Margin
from .._sampling._drawing import generator_from
from .._sampling._request import Functionals, named
from .._storage._staging import Staging, checked_path

__all__ = ["report"]

TITLE = "Survival analysis"


def report(
    model: Model | Mapping[Any, Model] | Cox,
    functionals: Functionals | None,
    path: str | os.PathLike[str],
    *,
    title: str = TITLE,
    reference: Hashable = None,
    contrast: Literal["difference", "ratio", "both"] | None = "difference",
    level: float = 0.95,
    interval: Interval = "equal-tailed",
    margin: Margin = None,
    horizon: float | None = None,
    given: float | None = None,
    source: str | os.PathLike[str] | None = None,
    size: int = 10_000,
    rng: Any = None,
    **options: Any,
) -> Summary:
    """Write an analysis as one HTML page, which needs no other file and no network.

    The page has the data as read, the curves, the table and its notes, the posterior of each
    contrast, the sensitivity to the prior, the balance of an adjusted comparison, and the methods.
    A Cox model, or curves of one, add its hazard ratios and its check. It needs Matplotlib.

    Parameters
    ----------
    model : model, Groups or Cox
    functionals : mapping from name to functional; or a functional, or a list of them
        None for a Cox model, which also takes no `reference`, `contrast`, `horizon` or `given`.
    path : path
        A file that is there is replaced, but only once the new one is whole.
    title : str, optional
    reference, contrast, level, interval, margin
        As in `GroupDraws.summary`.
    horizon, given : float, optional
        Where the curves end and start, as in `betastacy.plot.survival`. If every functional has
        the same `given`, the curves start there by default.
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
        The table that is on the page.

    Examples
    --------
    >>> import betastacy as bs
    >>> arms = bs.fit_groups("years", "died", "arm", data=bs.load_pbc())
    >>> summary = bs.report(arms, bs.rmst(10), "report.html", reference="placebo", size=500, rng=1)
    >>> summary.rows[-1].contrast
    'difference'
    """
    from ._analysis import Analysis, fingerprint
    from ._page import page  # late, to keep the package's import quick

    require("matplotlib", "A report")
    if isinstance(model, Draws | GroupDraws) or not isinstance(model, Model | Mapping | Cox):
        raise TypeError(f"model must be a posterior, Groups or Cox, not {type(model).__name__}.")
    if not isinstance(title, str):
        raise TypeError(f"title must be a string, not {type(title).__name__}.")
    whole = model if isinstance(model, Model | Groups | Cox) else Groups(model)
    summarising: dict[str, Any] = {"level": level, "interval": interval, "margin": margin}
    if isinstance(whole, Groups):
        summarising |= {"reference": reference, "contrast": contrast}
    elif isinstance(whole, Cox):
        unused = {"functionals": functionals, "reference": reference, "horizon": horizon}
        unused |= {"given": given, "contrast": None if contrast == "difference" else str(contrast)}
        if names := [name for name, value in unused.items() if value is not None]:
            raise ValueError(f"{' and '.join(names)} cannot be used here. {NO_CURVE}")
    elif reference is not None:
        raise ValueError("reference names a group, but the model has none.")
    if given is not None and not isinstance(whole, Cox) and whole._recurrent:
        raise ValueError("given cannot be used with recurrent events, which count from time 0.")
    path, source = checked_path(path), None if source is None else checked_path(source, "source")
    check_ending(path)
    with Staging(source, {"path": path}) as files:
        read = None if source is None else fingerprint(source)
        asked = cast(Functionals, functionals)
        wanted = {} if isinstance(whole, Cox) else named(asked, True, whole._recurrent)
        sample = whole.coefficients if isinstance(whole, Cox) else partial(whole.sample, wanted)
        sampling = {**options, "size": size, "rng": stated_seed(rng)}
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", BetaStacyWarning)
                draws = sample(**sampling)
                summary = draws.summary(**summarising)
        finally:
            for one in caught:
                warnings.warn(one.message, stacklevel=2)
        said = [*dict.fromkeys(str(w.message) for w in caught if w.category is BetaStacyWarning)]
        analysis = Analysis(
            whole, wanted, sampling, summarising, draws, summary, read, said, horizon, given
        )
        content = page(analysis, title)
        files.write(path, lambda file: file.write(content))
        files.commit()
    return summary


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
