"""Draws of groups, and comparisons between them."""

import itertools
from collections.abc import Hashable, Iterator, Mapping
from typing import Any, Literal, get_args

import numpy as np

from .._errors import require
from .._functionals._description import Contrast
from . import _convert
from ._contrasts import Function, announced, applied, check_label, contrasted, reference_advice
from ._draws import Draws
from ._statistics import Interval
from ._summary import Summary
from ._table import Margin, SummaryBuilder, margins_of


class GroupDraws(Mapping[Hashable, Draws]):
    """Posterior draws of groups: a mapping from each group's label to its `Draws`.

    Made by ``sample`` on the result of `fit_groups`. Row i of every group is one joint draw.

    Examples
    --------
    >>> import betastacy as bs
    >>> arms = bs.fit_groups("years", "died", "arm", data=bs.load_pbc())
    >>> joint = arms.sample({"rmst": bs.rmst(10)}, rng=1)
    >>> joint["placebo"]["rmst"].shape
    (10000,)
    """

    __slots__ = ("_groups",)

    def __init__(self, groups: dict[Hashable, Draws]) -> None:
        self._groups = groups

    @property
    def size(self) -> int:
        """The number of draws of each group."""
        return self._first().size

    def difference(self, first: Hashable, second: Hashable) -> Draws:
        """Draws of each summary in group `first` minus the same in group `second`.

        A draw is NaN where both are infinite; a warning says in what share of draws. A hazard ratio
        has no difference, and is left out.

        Examples
        --------
        >>> import betastacy as bs
        >>> arms = bs.fit_groups("years", "died", "arm", data=bs.load_pbc())
        >>> joint = arms.sample({"rmst": bs.rmst(10)}, rng=1)
        >>> print(joint.difference("D-penicillamine", "placebo")["rmst"].mean().round(1))
        -0.1
        """
        return announced(contrasted(self, first, second, "difference"))

    def ratio(self, first: Hashable, second: Hashable) -> Draws:
        """Draws of each summary in group `first` divided by the same in group `second`.

        A draw is infinite where only the denominator is 0. It is NaN where both are 0 or both
        are infinite; a warning says in what share of draws.

        Examples
        --------
        >>> import betastacy as bs
        >>> arms = bs.fit_groups("years", "died", "arm", data=bs.load_pbc())
        >>> joint = arms.sample({"rmst": bs.rmst(10)}, rng=1)
        >>> print(joint.ratio("D-penicillamine", "placebo")["rmst"].mean().round(1))
        1.0
        """
        return announced(contrasted(self, first, second, "ratio"))

    def against(
        self, reference: Hashable, *, contrast: Contrast = "difference"
    ) -> dict[Hashable, Draws]:
        """Compare every other group with one.

        Parameters
        ----------
        reference : label
            The group to subtract, or to divide by.
        contrast : {"difference", "ratio"}

        Returns
        -------
        dict
            From each other group's label to the `Draws` of its contrast.

        Examples
        --------
        >>> import betastacy as bs
        >>> arms = bs.fit_groups("years", "died", "arm", data=bs.load_pbc())
        >>> list(arms.sample(bs.rmst(10), rng=1).against("placebo"))
        ['D-penicillamine']
        """
        if contrast not in ("difference", "ratio"):
            raise ValueError(f"contrast must be 'difference' or 'ratio'; got {contrast!r}")
        return {
            label: announced(contrasted(self, label, reference, contrast))
            for label in self._others(reference)
        }

    def apply(self, function: Function, name: str = "value") -> Draws:
        """Draws of any function of the groups' draws.

        Parameters
        ----------
        function : callable
            Called once, with a mapping in which ``groups[label][name]`` is an array of draws.
            Returns an array of shape ``(size,)`` or ``(size, k)``.
        name : str, default "value"
            What to call the result.

        Returns
        -------
        Draws
            Marked as resting on the prior if anything that `function` read does.

        Examples
        --------
        >>> import betastacy as bs
        >>> arms = bs.fit_groups("years", "died", "arm", data=bs.load_pbc())
        >>> joint = arms.sample({"alive": bs.survival(5)}, rng=1)
        >>> joint.apply(lambda g: sum(arm["alive"] for arm in g.values()) / 2, "average")
        <Draws: 10,000 of 'average'>
        """
        if not callable(function):
            raise TypeError(f"function must be callable; got {function!r}")
        if not isinstance(name, str):
            raise TypeError(f"name must be a string; got {name!r}")
        return announced(applied(self, function, name))

    def probability_best(
        self, name: str | None = None, *, larger_is_better: bool = True
    ) -> dict[Hashable, Any]:
        """The posterior probability that each group is the best on one summary.

        Groups that tie for best in a draw share it equally, so the probabilities sum to 1.

        Parameters
        ----------
        name : str, optional
            The functional. May be left out if only one was drawn.
        larger_is_better : bool, default True
            Use False for such summaries as time lost or an incidence.

        Returns
        -------
        dict
            From label to a float, or to an array of shape ``(k,)`` for a functional of k times.

        Examples
        --------
        >>> import betastacy as bs
        >>> arms = bs.fit_groups("years", "died", "arm", data=bs.load_pbc())
        >>> round(arms.sample(bs.rmst(10), rng=1).probability_best()["placebo"], 1)
        0.6
        """
        if not isinstance(larger_is_better, bool | np.bool_):
            raise TypeError(f"larger_is_better must be True or False; got {larger_is_better!r}")
        name = self._first()._chosen(name)
        arrays = [draws[name] for draws in self.values()]
        best = arrays[0].copy()
        for array in arrays[1:]:
            (np.maximum if larger_is_better else np.minimum)(best, array, out=best)
        if np.isnan(best).any():
            raise ValueError(f"{name!r} is NaN in some draws, so the groups cannot be ranked on it")
        wins = [array == best for array in arrays]
        share = 1 / np.sum(wins, axis=0)
        means = [np.sum(share, axis=0, where=won) / self.size for won in wins]
        return {g: p if p.ndim else float(p) for g, p in zip(self, means, strict=True)}

    def summary(
        self,
        *,
        reference: Hashable = None,
        contrast: Contrast | Literal["both"] | None = "difference",
        level: float = 0.95,
        interval: Interval = "equal-tailed",
        margin: Margin = None,
    ) -> Summary:
        """One table of every group, and of every other group against a reference.

        Parameters
        ----------
        reference : label, optional
            The group to compare with. The first one by default.
        contrast : {"difference", "ratio", "both", None}
            How to compare. None shows the groups alone. A hazard ratio is always shown as a ratio.
        level, interval
            As in `Draws.summary`.
        margin : float or mapping from name to float, optional
            Also report the probability that each contrast exceeds this value or, if the table
            has no contrasts, that each group does. With ``"both"``, it is for the differences.

        Returns
        -------
        Summary

        Examples
        --------
        >>> import betastacy as bs
        >>> arms = bs.fit_groups("years", "died", "arm", data=bs.load_pbc())
        >>> row = arms.sample(bs.rmst(10), rng=1).summary(reference="placebo").rows[-1]
        >>> row.group, row.contrast, round(row.p_greater, 1)
        ('D-penicillamine', 'difference', 0.4)
        """
        if contrast not in ("difference", "ratio", "both", None):
            raise ValueError(
                f"contrast must be 'difference', 'ratio', 'both' or None; got {contrast!r}"
            )
        chosen = reference is not None
        reference = reference if chosen else next(iter(self))
        others = self._others(reference)
        relative = self._first()._relative
        plain = [name for name in self._first() if name not in relative]
        kinds = [kind for kind in get_args(Contrast) if others and contrast in (kind, "both")]
        table, margins = SummaryBuilder(level, interval), margins_of(margin, [*plain, *relative])
        if (kinds or relative) and not chosen:
            table.advice = reference_advice(self, lambda label: f"reference={label!r}")
        for label, draws in self.items():
            table.add(draws, draws._context(label), {} if kinds else margins, plain)
        for kind, label in itertools.product(get_args(Contrast), others):
            asked, always = plain if kind in kinds else [], relative if kind == "ratio" else ()
            if asked or always:
                draws = contrasted(self, label, reference, kind)
                table.add(draws, draws._context(), margins if [kind] == kinds[:1] else {}, asked)
                table.add(draws, draws._context(), margins, always)
        return Summary(table)

    def to_pandas(self) -> Any:
        """The draws as a `pandas.DataFrame`, with columns indexed by group and then by summary.

        Examples
        --------
        >>> import betastacy as bs
        >>> arms = bs.fit_groups("years", "died", "arm", data=bs.load_pbc())
        >>> arms.sample({"rmst": bs.rmst(10)}, rng=1).to_pandas()["placebo", "rmst"].shape
        (10000,)
        """
        pandas = require("pandas", "to_pandas")
        frames = {label: draws.to_pandas() for label, draws in self.items()}
        result = pandas.concat(frames.values(), axis=1)
        pairs = [(label, name) for label, frame in frames.items() for name in frame.columns]
        result.columns = pandas.MultiIndex.from_tuples(pairs, names=["group", "summary"])
        return result

    def to_arviz(self) -> Any:
        """As `Draws.to_arviz`, with a dimension ``group`` that holds the labels as text.

        Examples
        --------
        >>> import betastacy as bs
        >>> arms = bs.fit_groups("years", "died", "arm", data=bs.load_pbc())
        >>> arms.sample({"rmst": bs.rmst(10)}, rng=1).to_arviz().posterior["rmst"].dims
        ('chain', 'draw', 'group')
        """
        first = self._first()
        values = {name: np.stack([d[name] for d in self.values()], axis=1) for name in first}
        return _convert.inference_data(values, first._context(), [str(label) for label in self])

    def _first(self) -> Draws:
        return next(iter(self._groups.values()))

    def _others(self, reference: Hashable) -> list[Hashable]:
        check_label(self, reference, "reference")
        return [label for label in self if label != reference]

    def __getitem__(self, label: Hashable) -> Draws:
        try:
            return self._groups[label]
        except KeyError:
            raise KeyError(f"there is no group {label!r}; the groups are {list(self)}") from None

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._groups)

    def __len__(self) -> int:
        return len(self._groups)

    def __reduce__(self) -> tuple[Any, ...]:
        return GroupDraws, (self._groups,)

    def __repr__(self) -> str:
        return f"<GroupDraws: {self._first()._contents()} for {', '.join(map(repr, self))}>"

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()
