"""Groups, each with its posterior."""

from collections.abc import Hashable, Iterator, Mapping
from contextlib import nullcontext
from typing import Any, Generic, Literal, TypeVar

from .._data import listed, shown
from .._data._input_log import shared_unit
from .._message import remedy
from .._posterior._adjustment import Means
from .._posterior._shared_risk import LogRank
from .._progress import Advance, progress_bar
from .._results import GroupDraws
from .._results._balance import Balance, balance, balance_with_target
from .._results._diagnostics._other_group import OtherGroup
from .._sampling._drawing import generator_from
from .._sampling._joint import draw_together
from .._sampling._request import (
    GRID_SIZE,
    Functionals,
    Named,
    Options,
    checked_size,
    named,
    options_from,
)
from ._hazards import logrank, with_horizons
from ._model import Model

M = TypeVar("M", bound=Model)

_NO_BAR = nullcontext()


class Groups(Mapping[Hashable, M], Generic[M]):
    """A mapping from each group's label to its model.

    The groups are independent, unless they were fitted together with strata, clusters or
    covariates. Those stay linked in any `Groups` that holds them, and are drawn together.

    Parameters
    ----------
    models : mapping from label to model
        `fit_groups` makes these from columns, but any priors or posteriors will do.

    Examples
    --------
    >>> import betastacy as bs
    >>> arms = bs.Groups({"new": bs.rubin([3, 5, 8]), "old": bs.rubin([1, 2, 4])})
    >>> print(arms.sample(bs.mean(), rng=1).difference("new", "old")["mean"].mean().round(1))
    3.0
    """

    def __init__(self, models: Mapping[Any, M]) -> None:
        self._models: dict[Hashable, M] = dict(models)
        if not self._models:
            raise ValueError("models is empty. Pass at least one group.")
        self._linked = False
        for label, model in self._models.items():
            if not isinstance(model, Model):
                raise TypeError(
                    f"{shown(label)} must be a prior or posterior, not {type(model).__name__}."
                )
            self._linked |= model._linked
        shared_unit((model._input_log for model in self._models.values()), "groups")
        self._recurrent, *others = {model._recurrent for model in self._models.values()}
        if others:
            raise TypeError("Recurrent events cannot be grouped with models of survival.")

    def sample(
        self,
        functionals: Functionals,
        size: int = 10_000,
        *,
        method: Literal["auto", "exact", "bootstrap", "grid"] = "auto",
        m: int | Literal["auto"] = "auto",
        grid_size: int = GRID_SIZE,
        population: int | Mapping[Any, int] | None = None,
        rng: Any = None,
        workers: int = 1,
        progress: bool = False,
    ) -> GroupDraws:
        """Draw the same summaries in every group. Row i of every group is one joint draw.

        The arguments are those of `BetaStacy.sample`. `population` may map each group to its own.

        Returns
        -------
        GroupDraws

        Examples
        --------
        >>> import betastacy as bs
        >>> arms = bs.fit_groups("years", "died", "arm", data=bs.load_pbc())
        >>> arms.sample({"rmst": bs.rmst(10)}, 500, rng=1)["placebo"]
        <Draws: 500 of 'rmst'>
        """
        wanted, generator = named(functionals, True, self._recurrent), generator_from(rng)
        columns, together = 0, self._linked
        for one in wanted.values():
            columns += one._width
            together |= one._estimator is not None
        size = checked_size(size, len(self._models) * columns)
        options = {
            label: options_from(method, m, grid_size, one, workers)
            for label, one in for_each(self._models, population, "population").items()
        }
        bar = progress_bar(True, size * len(self._models), "draws") if progress else _NO_BAR
        with bar as advance:
            if together:
                return self._sample_together(wanted, size, options, generator, advance)
            draws = {}
            for label, model in self._models.items():
                try:
                    draws[label] = model._sample(wanted, size, options[label], generator, advance)
                except ValueError as error:
                    error.add_note(f"This was in group {shown(label)}.")
                    raise
        return GroupDraws(draws)

    def _sample_together(
        self,
        wanted: Named,
        size: int,
        options: dict[Hashable, Options],
        rng: Any,
        advance: Advance | None,
    ) -> GroupDraws:
        pairwise = [one for one in wanted.values() if one._pairwise]
        if pairwise and len(self) != 2:
            raise ValueError(
                f"{pairwise[0].name} compares two groups, but there are {len(self)}. "
                + remedy(
                    "choose_pair",
                    "Pick a pair, as in bs.Groups({label: groups[label] for label in pair}).",
                )
            )
        wanted, shared = with_horizons(self, wanted, options.values())
        laws = [model._law for model in self.values()]
        indexed = [model._indexed(wanted) for model in self.values()]
        drawn = draw_together(laws, indexed, size, [*options.values()], rng, advance, list(self))
        draws = {}
        for (label, model), own, one in zip(self.items(), indexed, drawn, strict=True):
            others = [_other(*pair) for pair in self.items() if pairwise and pair[0] != label]
            draws[label] = model._drawn(own, options[label], *one, [*others, *shared])
        return GroupDraws(draws)

    def logrank(self, *, cause: int | str | None = None) -> LogRank:
        """The classical log-rank test that the groups have the same hazard. It uses no prior.

        It is stratified if the fit is. It would be wrong with weights, clusters, `adjust` or pooled
        earlier subjects, and is refused: draw `hazard_ratio` there.

        Parameters
        ----------
        cause : int or str, optional
            With competing risks, compare the hazards of this cause alone.

        Returns
        -------
        statistic, df, pvalue
            The statistic is χ², with `df` degrees of freedom. The test is two-sided.

        Examples
        --------
        >>> import betastacy as bs
        >>> test = bs.fit_groups("years", "died", "arm", data=bs.load_pbc()).logrank()
        >>> round(test.statistic, 3), test.df, round(test.pvalue, 2)
        (0.102, 1, 0.75)
        """
        return logrank(self, cause)

    def balance(self, reference: Hashable = None) -> Balance:
        """How far apart the groups' covariates are, before and after adjustment.

        Parameters
        ----------
        reference : label, optional
            The group to compare the others with. The first one by default. Groups that were
            matched to a mapping of means are always compared with that.

        Returns
        -------
        Balance

        Examples
        --------
        >>> import betastacy as bs
        >>> pbc = bs.load_pbc()
        >>> arms = bs.fit_groups("years", "died", "arm", data=pbc, adjust={"odd": pbc["id"] % 2})
        >>> arms.balance().covariate
        ('odd',)
        """
        means = self._covariate_means()
        if means is None:
            raise ValueError(
                "balance compares the covariates of groups that were fitted together with adjust=, "
                "and these were not."
            )
        if own := self._matched():
            return balance_with_target(means, {k: own[k]._law.component(0).group for k in own})
        reference = next(iter(self)) if reference is None else reference
        places = {label: self[label]._law.component(0).group for label in (*self, reference)}
        return balance(means.of_terms(), places, reference)

    def _matched(self) -> dict[Hashable, M]:
        return {k: one for k, one in self.items() if (w := one._law.weighting) and w.matched}

    def _covariate_means(self) -> Means | None:
        """None unless all the groups, or all that are matched, were adjusted together."""
        first, *others = (one._law.weighting for one in (self._matched() or self).values())
        alike = (
            first
            and (others or first.matched)
            and all(one and first.is_same(one) for one in others)
        )
        return first.means if first and alike else None

    def __getitem__(self, label: Hashable) -> M:
        try:
            return self._models[label]
        except KeyError:
            raise KeyError(
                f"{shown(label)} is not one of the groups: {listed(list(self))}"
            ) from None

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._models)

    def __len__(self) -> int:
        return len(self._models)

    def __repr__(self) -> str:
        lines = "".join(f"\n  {label!r}: {model!r}" for label, model in self._models.items())
        return f"<Groups:{lines}\n>"


def _other(label: Hashable, model: Model) -> OtherGroup:
    return OtherGroup(label, lambda: model._diagnostics(model._fitted()))


def for_each(groups: Mapping[Any, object], given: Any, name: str) -> dict[Hashable, Any]:
    """An argument that is one value for all groups, or a mapping with a value for each."""
    if given is None or not isinstance(given, Mapping):
        return dict.fromkeys(groups, given)
    absent = [label for label in groups if label not in given]
    if absent:
        raise ValueError(
            f"{name} has no entry for {listed(absent)}. Its keys are {listed(list(given))}."
        )
    return {label: given[label] for label in groups}
