"""Bayesian nonparametric inference for censored survival data and recurrent events."""

import importlib as _importlib
import typing as _typing

from ._core import c_table as _C_API  # noqa: F401
from ._data import load_pbc
from ._data._reconstruct import reconstruct
from ._embedding import get_include
from ._errors import BetaStacyWarning
from ._functionals import (
    Functional,
    average_hazard,
    expectation,
    functional,
    hazard_ratio,
    incidence,
    mean,
    mean_count,
    median,
    moment,
    quantile,
    residual_life,
    rmst,
    survival,
    time_lost,
    variance,
    wins,
)
from ._models._adjusted import Adjusted
from ._models._backtest import backtest
from ._models._beta_stacy import BetaStacy, dirichlet_process
from ._models._classical import lo, rubin
from ._models._competing import CompetingRisks
from ._models._cox import Cox, fit_cox
from ._models._fit import fit, fit_competing, fit_groups
from ._models._groups import Groups
from ._models._mixture import Mixture
from ._models._recurrent import fit_recurrent
from ._models._subgroups import Subgroups, fit_subgroups
from ._models._tipping import tipping_point
from ._priors import (
    Blend,
    Discrete,
    Exponential,
    Extrapolation,
    Gamma,
    Gompertz,
    LogLogistic,
    LogNormal,
    PiecewiseExponential,
    Steps,
    Weibull,
)
from ._priors._life_table import life_table
from ._report import report
from ._results import Curve, Draws, GroupDraws, Summary
from ._results._balance import Balance
from ._results._display import Table
from ._results._subgroup_summary import SubgroupSummary
from ._results._subgroups import SubgroupDraws
from ._storage import load, save
from ._trials import Effect, Forecast, Look, ReplicateError, Study, Trial, forecast, simulate
from ._version import __version__ as __version__

__all__ = [
    "Adjusted",
    "Balance",
    "BetaStacy",
    "BetaStacyWarning",
    "Blend",
    "CompetingRisks",
    "Cox",
    "Curve",
    "Discrete",
    "Draws",
    "Effect",
    "Exponential",
    "Extrapolation",
    "Forecast",
    "Functional",
    "Gamma",
    "Gompertz",
    "GroupDraws",
    "Groups",
    "LogLogistic",
    "LogNormal",
    "Look",
    "Mixture",
    "PiecewiseExponential",
    "ReplicateError",
    "Steps",
    "Study",
    "SubgroupDraws",
    "SubgroupSummary",
    "Subgroups",
    "Summary",
    "Table",
    "Trial",
    "Weibull",
    "average_hazard",
    "backtest",
    "dirichlet_process",
    "expectation",
    "fit",
    "fit_competing",
    "fit_cox",
    "fit_groups",
    "fit_recurrent",
    "fit_subgroups",
    "forecast",
    "functional",
    "get_include",
    "hazard_ratio",
    "incidence",
    "life_table",
    "lo",
    "load",
    "load_pbc",
    "mean",
    "mean_count",
    "median",
    "moment",
    "plot",
    "quantile",
    "reconstruct",
    "report",
    "residual_life",
    "rmst",
    "rubin",
    "save",
    "simulate",
    "survival",
    "time_lost",
    "tipping_point",
    "variance",
    "wins",
]

for _name in {*__all__} - {"plot"}:  # so that reprs, help and errors give the name that users know
    globals()[_name].__module__ = __name__

if _typing.TYPE_CHECKING:
    from . import plot
else:

    def __getattr__(name):
        if name == "plot":  # on first use, to keep the import quick
            return _importlib.import_module(".plot", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
