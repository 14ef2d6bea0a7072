"""Whether a Cox model's hazards are proportional."""

from typing import NamedTuple

from .._checks import Floats
from . import _render as render
from ._text import for_output, probability


class CoxCheck(NamedTuple):
    """Tests of whether each hazard ratio changes with time. Made by `Cox.check`.

    Attributes
    ----------
    term : tuple of str
        Each covariate or product, and last "all terms".
    statistic, df, pvalue : ndarray
        For each of those: the χ² score statistic, its degrees of freedom and the p-value.
    column : tuple of str
        The names of the coefficients.
    periods : ndarray
        The times that cut follow-up into periods with about as many events.
    log_ratio, sd : ndarray, shape (columns, periods)
        An estimate of each log hazard ratio within each period, and its standard error.
    overall, column_pvalue : ndarray
        For each coefficient: the estimate for all of follow-up, and the p-value of its term.
    unit : str or None
        Of `periods`, if it is known.
    """

    term: tuple[str, ...]
    statistic: Floats
    df: Floats
    pvalue: Floats
    column: tuple[str, ...]
    periods: Floats
    log_ratio: Floats
    sd: Floats
    overall: Floats
    column_pvalue: Floats
    unit: str | None = None

    def _page(self) -> render.Page:
        rows = zip(self.term, self.statistic, self.df, self.pvalue, strict=True)
        lines = [
            [term, f"{x:.2f}", f"{df:g}", probability(p) if df else "no test"]
            for term, x, df, p in rows
        ]
        lead = "A small p-value says that a hazard ratio changes with time."
        return render.Page([lead], [render.Section(["term", "χ²", "df", "p-value"], lines)], ())

    def __repr__(self) -> str:
        return render.as_text(self._page())

    def __str__(self) -> str:
        return for_output(self)

    def _repr_html_(self) -> str:
        return render.as_html(self._page())
