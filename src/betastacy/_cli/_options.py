"""The command's options."""

import argparse
import codecs
import math
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from .._data._intervals import NO_STATUS
from .._data._units import SECONDS_IN
from .._priors._extrapolation import SHAPES
from .._progress import bar_class
from .._version import __version__
from ._design import add_design, is_file, masked, settings
from ._wording import flag, say

_EXAMPLE = """example:
  betastacy pbc.csv --time days --event status=2 --group arm --reference placebo \\
      --rmst 3650 --survival 1825 --median --seed 1 --plot curves.png"""

# Each endpoint has its own of these.
OWN_FILES: tuple[str, ...] = "save_draws", "plot", "check_plot", "hazard_plot", "balance"
OWN_FILES += "forest_plot", "tipping_plot"
_OF_HAZARDS = "hazard_ratio", "hazard_ratio_until", "logrank"
_AT_TIMES = "survival", "incidence", "rmst", "time_lost", "average_hazard"
_OF_CURVES = *_AT_TIMES, "quantile", "median", "mean", "given", "plot_horizon", "hazard_plot"
_ASSUMPTIONS = "life_table", "background", "cured_after", "external", "wanes_to"
_OF_LIFE_TABLE = "age", "sex", "table_year", "table_kind", "table_sheet"
_OF_FORECASTS = "now", "enrolled", "total", "warranty", "by", "date_of_event"
_NO_PLAIN_CONTRAST = [
    "cause", "cox", "recurrent", "upper", "backtest", "contrast none", "method bootstrap",
    "method grid",
]  # fmt: skip
# A forecast takes these too, and no others.
_WITH_FORECASTS = {
    "forecast", "file", "time", "start", "end", "follow_up", "event", "event_value", "censored",
    "censor_value", "group", "where", "counts", "unit", "time_unit", "level", "prior", "precision",
    "precision_breaks", "size", "seed", "format", "output", "plot", "no_progress", "encoding",
    "separator", "decimal", "date_format", "sheet", "skip_rows", "na", "first", "repeated",
    "lost",
}  # fmt: skip
# Each option on the left means nothing without one of those on the right.
_NEEDS = [
    ("start", ["end"]),
    ("end", ["start"]),
    ("date_format", ["start", "where", "adjust", "cox", "enrolled"]),
    ("censor_value", ["event", "cause"]),
    *((name, ["group"]) for name in ("reference", "contrast", "wins", *_OF_HAZARDS)),
    ("prior_for", ["group"]),
    ("incidence", ["cause"]),
    ("discount", ["rmst", "mean"]),
    ("precision_breaks", ["precision"]),
    ("robust", ["prior", "history"]),
    ("prior_for", ["prior", "precision", "history"]),
    ("plot_horizon", ["plot", "report", "hazard_plot"]),
    ("subjects", ["table", "report", "subgroups"]),
    *((name, ["group"]) for name in ("subgroups", "tipping_point")),
    ("forest_plot", ["subgroups"]),
    *((name, ["tipping_point"]) for name in ("tipping_plot", "lost_before")),
    ("lost", ["forecast", "tipping_point"]),
    ("subjects", ["table", "report", "format table"]),
    *((name, ["report"]) for name in ("title", "question")),
    ("adjust", ["group", "target MEANS"]),
    ("target", ["adjust"]),
    ("balance", ["adjust"]),
    ("m", ["method bootstrap"]),
    ("grid_size", ["method grid"]),
    ("strata", ["group", "cause", "cox", "recurrent"]),
    *((name, ["cox"]) for name in ("interaction", "spline", "reference_level", "at", "check_plot")),
    *((name, ["extrapolate"]) for name in _ASSUMPTIONS),
    *((name, ["life_table"]) for name in _OF_LIFE_TABLE),
    ("life_table", ["age"]),
    ("sex_codes", ["sex"]),
    ("wanes_to", ["group"]),
    ("wanes_to", ["waning"]),
    ("waning", ["wanes_to"]),
    ("traced", ["at_risk"]),
    *((name, ["traced"]) for name in ("at_risk", "total_events")),
    *((name, ["recurrent"]) for name in ("mean_count", "terminal", "cost")),
    ("recurrent", ["id"]),
    ("recurrent", ["mean_count"]),
    *((name, ["forecast"]) for name in _OF_FORECASTS),
    ("forecast", ["now"]),
    ("forecast", ["enrolled", "start"]),
]
# Each option on the left cannot be used with any of those on the right.
_EXCLUDES = [
    ("robust", ["cause", "strata", "weights", "cluster", "adjust"]),
    ("history", ["cause", "strata", "weights", "cluster", "adjust"]),
    ("precision_breaks", ["weights", "cluster", "adjust"]),
    *((name, ["given"]) for name in ("wins", *_OF_HAZARDS)),
    ("method bootstrap", ["hazard_ratio", "hazard_ratio_until", "cox"]),
    ("method grid", ["hazard_ratio", "hazard_ratio_until", "cox"]),
    ("cox", ["cause", "adjust", "target", "balance", "logrank"]),
    ("cox", ["prior", "precision", "precision_breaks", "robust", "history", "prior_for"]),
    ("at", ["group"]),
    ("lost", ["lost_before"]),
    *((name, _NO_PLAIN_CONTRAST) for name in ("subgroups", "tipping_point")),
    ("subgroups", ["extrapolate", "robust", "history", "precision_breaks"]),
    ("tipping_point", ["weights", "cluster", "adjust", "entry", "interval highest-density"]),
    ("tipping_point", ["given", "discount"]),
    ("enrolled", ["start"]),
    ("extrapolate", ["prior", "precision", "robust", "history", "prior_for", "cause", "cox"]),
    ("extrapolate", ["method bootstrap", "method grid"]),
    ("life_table", ["background"]),
    ("traced", ["start", "follow_up", "event", "censored", "cause", "group", "entry", "counts"]),
    ("traced", ["id", "weights", "cluster", "adjust", "cox", "history", "life_table"]),
    ("sex_codes", ["sex all-male", "sex all-female"]),
    ("upper", ["cause", "cox", "backtest", "history", "logrank", "life_table"]),
    ("upper", ["follow_up", "traced"]),
    ("backtest", ["cause", "cox", "history", "wins", *_OF_HAZARDS, "margin", "contrast"]),
    ("backtest", ["report", "table", "save_draws", "balance", "hazard_plot", "plot_horizon"]),
    ("backtest", ["method exact", "method bootstrap", "method grid", "interval highest-density"]),
    ("recurrent", [*_AT_TIMES, *_OF_HAZARDS, "quantile", "median", "mean", "wins", "given"]),
    ("recurrent", ["cause", "counts", "traced", "cox", "extrapolate", "backtest", "hazard_plot"]),
    ("recurrent", ["prior", "precision", "robust", "history", "method bootstrap", "method grid"]),
]


class _OptionParser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message.rstrip('.')}. See betastacy --help.")


class _Once(argparse.Action):
    """One value. A second replaces the first, and is recorded so that it draws a warning."""

    def __call__(self, parser: Any, namespace: Any, value: Any, option: str | None = None) -> None:
        if option and namespace.first.setdefault(option, value) != value:
            namespace.repeated[option] = None
        setattr(namespace, self.dest, value)


class _Numbers(argparse.Action):
    """One or more numbers. A last word that is not one is FILE, as in ``--rmst 5 10 data.csv``."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option: str | None = None) -> None:
        numbers = list(getattr(namespace, self.dest) or ())
        for position, word in enumerate(values):
            try:
                numbers.append(_finite(word))
            except argparse.ArgumentTypeError as error:
                if not 0 < position == len(values) - 1 or hasattr(namespace, "file"):
                    raise argparse.ArgumentError(self, str(error)) from None
                namespace.file = word
        setattr(namespace, self.dest, numbers)


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """Read the command line, and refuse options that would have no effect."""
    parser = _OptionParser(
        prog="betastacy",
        usage="%(prog)s [FILE] --time COLUMN --event COLUMN[=CODE] [--group COLUMN] [options]",
        description="Bayesian nonparametric summaries of censored survival data.",
        epilog=_EXAMPLE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.register("action", None, _Once)
    parser.set_defaults(first={}, repeated={})
    parser.add_argument(
        "file",
        metavar="FILE",
        nargs="?",
        default=argparse.SUPPRESS,
        help="delimited text, JSON, a workbook, Parquet, R, SAS, SPSS or Stata, perhaps "
        "compressed; standard input if - or left out",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    for add in (
        _columns,
        add_design,
        _summaries,
        _recurrent,
        _prior,
        _extrapolation,
        _forecast,
        _sampling,
        _output,
        _file_format,
    ):
        add(parser)
    options = parser.parse_args(argv)
    if (word := options.extrapolate) not in (None, *SHAPES):  # it may have been followed by FILE
        if "file" in options or not is_file(word):
            parser.error(f"--extrapolate is followed by {word!r}, not by free, rising or falling")
        options.file, options.extrapolate = word, "free"
    vars(options).setdefault("file", "-")
    options.event, options.event_value = (
        split_name(options.event) if options.event else (options.event, None)
    )
    options.terminal, options.terminal_value = (
        split_name(options.terminal) if options.terminal else (options.terminal, None)
    )
    given = {name for name, value in vars(options).items() if value is not None}
    given |= {f"method {options.method}", f"interval {options.interval}", f"sex {options.sex}"}
    given |= {f"contrast {options.contrast}", f"format {options.format}"}
    if "=" in (options.target or ""):
        given.add("target MEANS")
    for name in "event", "censored":
        if given >= {name, "upper"}:
            raise ValueError(flag(name) + NO_STATUS)
    for name in sorted(vars(options).keys() - _WITH_FORECASTS - {*_OF_FORECASTS}):
        if options.forecast and getattr(options, name) != parser.get_default(name):
            parser.error(f"--forecast cannot be used with {flag(name)}")
    for name, excluded in _EXCLUDES:
        if name in given and (other := next(filter(given.__contains__, excluded), None)):
            parser.error(f"{flag(name)} cannot be used with {flag(other)}")
    if len(options.at or ()) > 1:  # several patients are compared as groups are
        given.add("group")
    for name, needed in _NEEDS:
        if name in given and given.isdisjoint(needed):
            parser.error(f"{flag(name)} needs {' or '.join(map(flag, needed))}")
    for name in _OF_CURVES:
        if name in given and options.cox and given.isdisjoint(["group", "at"]):
            parser.error(f"{flag(name)} needs a curve, which --cox has only with --group or --at")
    if options.better and not states_benefit(options):
        parser.error(
            "--better needs --table or --report, with groups that are compared. --subgroups and "
            "--tipping-point use it too, but not in CSV or JSON"
        )
    if options.given is not None:
        _check_given(parser, options)
    options.lost_value = None
    if options.tipping_point is not None and options.lost is not None:
        options.lost, options.lost_value = split_name(options.lost)
        if not options.lost_value:
            parser.error("--tipping-point needs --lost with a value, as in --lost CNSR=2")
    return options


def split_name(word: str) -> tuple[str, str | None]:
    """A column and what follows its =, if it has one. ``died (1=yes)`` is only a name."""
    at = masked(word).find("=")
    return (word, None) if at < 0 else (word[:at], word[at + 1 :])


def output_files(options: argparse.Namespace) -> dict[str, str | None]:
    """The path that each option for writing a file was given."""
    names = "output", *OWN_FILES, "report", *["table"] * (options.table != "-")
    return {flag(name): getattr(options, name) for name in names}


def states_benefit(options: argparse.Namespace) -> bool:
    """Whether any output says which group is better."""
    compared = (options.group or len(options.at or ()) > 1) and options.contrast != "none"
    printed = options.format == "table" and (options.subgroups or options.tipping_point is not None)
    return bool(compared and (printed or options.table or options.report or options.forest_plot))


def shows_progress(options: argparse.Namespace) -> bool:
    """Whether a long step has a progress bar. If tqdm is absent or broken, it has none."""
    if options.no_progress or sys.stderr is None or not sys.stderr.isatty():
        return False
    try:
        bar_class("A progress bar")
    except ImportError as error:
        options.no_progress = True  # so that it is said once
        if not isinstance(error, ModuleNotFoundError):
            say("note", str(error))
    return not options.no_progress


def _check_given(parser: argparse.ArgumentParser, options: argparse.Namespace) -> None:
    if options.given < 0:
        parser.error(f"--given must not be negative, but is {options.given:g}")
    if options.discount and not options.rmst:
        parser.error("--discount needs --rmst here, since --given makes --mean a residual life")
    for name in _AT_TIMES:
        if (first := min(getattr(options, name) or [math.inf])) < options.given:
            parser.error(
                f"{flag(name)} {first:g} is before --given {options.given:g}. Both count from "
                "time 0"
            )


def _columns(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("columns")
    time = group.add_mutually_exclusive_group(required=True).add_argument
    time("--time", metavar="COLUMN", help="time to the event or to censoring; 6+ is censored")
    time("--start", metavar="COLUMN", help="date on which follow-up starts, in place of --time")
    group.add_argument("--end", metavar="COLUMN", help="date of the event or of censoring")
    group.add_argument(
        "--upper",
        metavar="COLUMN",
        help="interval censoring: the event came after --time or --end, and by this time or date; "
        "empty if there was none",
    )
    group.add_argument(
        "--follow-up",
        metavar="COLUMN|NUMBER|DATE",
        help="when a subject was last seen, for the rows in which --time or --end is empty",
    )
    status = group.add_mutually_exclusive_group().add_argument
    status(
        "--event",
        metavar="COLUMN[=CODE]",
        help="0/1, yes/no or true/false; or the codes of an event, as in status=2 or status=1,2",
    )
    status("--censored", metavar="COLUMN", help="0 for an event, and 1 or more if censored")
    status("--cause", metavar="COLUMN", help="competing risks: 0 if censored, else 1, 2, ...")
    add = group.add_argument
    add(
        "--censor-value",
        metavar="CODE",
        action="append",
        help="the codes of --event or --cause that mean censored; '' is a blank",
    )
    add("--group", metavar="COLUMN", action="append", help="groups to compare; several are crossed")
    add("--id", metavar="COLUMN", help="the subject, whose intervals are joined")
    add(
        "--where",
        metavar="COLUMN=VALUE",
        type=_condition,
        action="append",
        help="use only these rows, or with != only the others; or compare, as in 'age>=65', with "
        ">=, >, <= or <; may be repeated",
    )
    add("--endpoint", metavar="COLUMN", help="analyse each value apart (default: any PARAMCD)")
    add("--entry", metavar="COLUMN", help="time of delayed entry; with --start, its date")
    add("--counts", metavar="COLUMN", help="how many subjects each row stands for")
    add("--traced", metavar="COLUMN", help="survival on a published curve, to rebuild its patients")
    add("--at-risk", metavar="T=N,...", type=settings, help="that curve's numbers at risk")
    add("--total-events", metavar="N", type=_whole, help="and its events, if they are known")
    add("--time-unit", choices=SECONDS_IN, help="what plain times are in (default: any AVALU)")
    add("--unit", choices=SECONDS_IN, help="unit of the results (default: that, or days for dates)")
    add(
        "--missing",
        choices=("raise", "drop"),
        default="raise",
        help="stop at rows that are incomplete or never at risk (the default), or drop them",
    )


def _summaries(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("summaries (default: --median)").add_argument
    for option, metavar, meaning in (
        ("--rmst", "T", "restricted mean survival time up to T"),
        ("--survival", "T", "probability of surviving past T"),
        ("--quantile", "Q", "time by which the share Q has had the event"),
        ("--time-lost", "T", "restricted mean time lost up to T; with --cause, to each cause"),
        ("--incidence", "T", "cumulative incidence of each cause at T"),
        ("--average-hazard", "T", "events per unit of time up to T; with --cause, of each cause"),
        ("--wins", "T", "chance of outliving a member of the other group, who fails by T"),
        ("--hazard-ratio-until", "T", "hazard ratio between groups, from the events up to T"),
    ):
        add(option, metavar=metavar, nargs="+", action=_Numbers, help=meaning)
    switch: dict[str, Any] = {"action": "store_true", "default": None}
    add("--median", **switch, help="median survival time")
    add("--mean", **switch, help="mean survival time")
    add("--hazard-ratio", **switch, help="hazard ratio between groups; with --cause, of each cause")
    add("--logrank", **switch, help="also give the log-rank test; with --cause, of each cause")
    add(
        "--given",
        metavar="T",
        type=_finite,
        help="condition every summary and --plot on survival past T. Times still count from 0, "
        "but --mean becomes the mean residual life at T",
    )
    add(
        "--discount",
        metavar="RATE",
        type=_finite,
        help="discount --rmst and --mean at this rate for each unit of time, as in 0.035",
    )
    add("--reference", metavar="GROUP", help="group to compare with (default: the first)")
    add(
        "--contrast",
        choices=("difference", "ratio", "both", "none"),
        help="how to compare groups (default: difference)",
    )
    add("--level", type=_level, default=0.95, help="probability in each interval (default: 0.95)")
    add(
        "--interval",
        choices=("equal-tailed", "highest-density"),
        default="equal-tailed",
        help="kind of credible interval (default: equal-tailed)",
    )
    add(
        "--margin",
        metavar="[SUMMARY=]VALUE",
        type=_margin,
        action="append",
        help="also give the probability of exceeding VALUE, as in rmst=-90; may be repeated",
    )


def _recurrent(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("recurrent events").add_argument
    add("--recurrent", action="store_true", default=None, help="count every event of each --id")
    add("--mean-count", metavar="T", nargs="+", action=_Numbers, help="events per subject by T")
    add("--terminal", metavar="COLUMN[=CODE]", help="death, or whatever else ends the events")
    add("--cost", metavar="COLUMN", help="what each event adds to --mean-count, in place of 1")


def _prior(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("prior").add_argument
    add(
        "--prior",
        metavar="FAMILY:NAME=VALUE,...",
        help="prior mean in the unit of the times, as in exponential:median=3650 or "
        "weibull:shape=1.5,scale=4000 (default: an exponential fitted to all the data)",
    )
    add(
        "--precision",
        metavar="C",
        nargs="+",
        action=_Numbers,
        help="the prior's weight, in subjects (default: 1); several values make a step function",
    )
    add(
        "--precision-breaks",
        metavar="T",
        nargs="+",
        action=_Numbers,
        help="times at which the precision steps to its next value",
    )
    add(
        "--robust",
        metavar="WEIGHT",
        type=_level,
        help="mix the prior with a vague one, which gets this prior probability",
    )
    add(
        "--history",
        metavar="FILE",
        help="borrow robustly from the earlier subjects in this file, which has the same columns",
    )
    add(
        "--prior-for",
        metavar="GROUP",
        action="append",
        help="give this group the prior, and the others the default one; may be repeated",
    )


def _extrapolation(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("past the data").add_argument
    optional: dict[str, Any] = {"nargs": "?", "const": "free", "metavar": "|".join(SHAPES)}
    add("--extrapolate", **optional, help="go on with a learned, smooth hazard")
    for option, metavar, read, meaning in (
        ("--life-table", "FILE", str, "add the general population's mortality to that hazard"),
        ("--age", "COLUMN|YEARS", str, "for the life table: age at time 0"),
        ("--sex", "COLUMN|all-male|all-female", str, "for the life table: sex, in words"),
        ("--sex-codes", "CODE=SEX,...", settings, "if it is in codes, as in 1=male,2=female"),
        ("--table-year", "YEAR", str, "the life table's year, if it has several"),
        ("--table-sheet", "NAME", str, "its sheet, if it has several"),
        ("--background", "FAMILY:NAME=VALUE,...", str, "in place of a life table; as for --prior"),
        ("--cured-after", "T", _finite, "there is no excess hazard from this time on"),
        ("--external", "FILE", str, "other evidence, in columns start, stop, at_risk and survived"),
        ("--wanes-to", "GROUP", str, "the group whose hazard the others come to have"),
    ):
        add(option, metavar=metavar, type=read, help=meaning)
    add("--waning", metavar=("FROM", "TO"), nargs=2, type=_finite, help="when they come to have it")
    add("--table-kind", choices=("rates", "probabilities"), help="if the life table does not say")
    cuts: dict[str, Any] = {"metavar": "CUT", "nargs": "+", "action": _Numbers}
    add("--backtest", **cuts, help="forecast one summary from the data up to each of these times")
    add("--hazard-plot", metavar="FILE", help="draw the hazard with its band: .png, .pdf, ...")


def _forecast(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("forecast of a blinded trial or a fleet").add_argument
    add("--forecast", action="store_true", default=None, help="predict the events to come")
    add("--now", metavar="DATE|T", help="the date of the data, as in 2024-01-31")
    add("--enrolled", metavar="COLUMN", help="when each subject enrolled, unless that is --start")
    add("--total", metavar="N", type=_whole, help="subjects when accrual is complete")
    add("--warranty", metavar="T", type=_finite, help="the time after which no event counts")
    add("--by", metavar="DATE|T", action="append", help="count the events by then; may be repeated")
    add("--date-of-event", metavar="K", nargs="+", action=_Numbers, help="date of the K-th event")


def _sampling(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("sampling").add_argument
    add("--size", metavar="N", type=_whole, default=10_000, help="draws (default: 10000)")
    add("--seed", metavar="N", type=_seed, help="makes the run repeatable")
    add(
        "--method",
        choices=("auto", "exact", "bootstrap", "grid"),
        default="auto",
        help="sampler (default: auto, which is within 1e-4 of exact in any distribution function)",
    )
    add("--m", metavar="M", type=_whole_or_auto, help="the bootstrap's points (default: auto)")
    add("--grid-size", metavar="N", type=_whole, help="the grid's points (default: 5000)")
    add("--workers", metavar="N", type=_whole, default=1, help="threads, or -1 for all cores")


def _output(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--format", choices=("table", "csv", "json"), default="table", help="(default: table)")
    add("--output", metavar="FILE", help="write the summary here, and not to standard output")
    add("--save-draws", metavar="FILE", help="write every draw, as CSV")
    add("--plot", metavar="FILE", help="draw the curves or --cox's ratios: .png, .pdf, .svg, ...")
    add("--check-plot", metavar="FILE", help="draw how --cox's hazard ratios change with time")
    add("--plot-horizon", metavar="T", type=_finite, help="where the curves' time axis ends")
    add("--no-progress", action="store_true", help="show no progress bar on a terminal")
    add = parser.add_argument_group("the table and the report").add_argument
    add("--table", metavar="FILE", help="for a paper: .docx, .md, .tex, .html, .csv, .txt or -")
    add("--report", metavar="FILE", help="write the whole analysis as one HTML page")
    add(
        "--better",
        metavar="[ENDPOINT=]later|sooner",
        type=_better,
        action="append",
        help="when the events should come (default: later); may be repeated",
    )
    add("--subjects", metavar="WORD", help="what to call them (default: Patients)")
    add("--title", metavar="TEXT", help="the report's title")
    add("--question", metavar="TEXT", help="the question with which it opens")


def _file_format(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "reading the file (a message says when one is needed)"
    ).add_argument
    add("--encoding", metavar="NAME", type=_encoding, help="as in cp1252 or shift_jis")
    add("--separator", metavar="MARK", type=_separator, help="one character, tab or space")
    add("--decimal", metavar="{point,comma}", type=_decimal, help="the decimal mark")
    add("--date-format", metavar="FORM", type=_date_form, help="dmy, mdy, or as in %%d/%%m/%%y")
    add("--sheet", metavar="NAME", help="sheet of a workbook, or data frame of an .RData file")
    add(
        "--skip-rows",
        metavar="N,N-N",
        type=_spans,
        action="append",
        help="lines or rows that are not data, as the file numbers them",
    )
    add(
        "--na",
        metavar="[COLUMN=]TEXT",
        action="append",
        help="text or a number that means missing, besides NA, NULL and the like; may be repeated",
    )


def _finite(word: str) -> float:
    try:
        if math.isfinite(value := float(word)):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{word!r} is not a finite number, such as 2.5")


def _whole(word: str) -> int:
    if not (value := _finite(word)).is_integer():
        raise argparse.ArgumentTypeError(f"{word!r} is not a whole number")
    return int(value)


def _whole_or_auto(word: str) -> int | str:
    return word if word == "auto" else _whole(word)


def _seed(word: str) -> int:
    if not word.isdecimal():
        raise argparse.ArgumentTypeError(f"{word!r} is not a whole number from 0 up")
    return int(word)


def _level(word: str) -> float:
    if not 0 < (value := _finite(word)) < 1:
        raise argparse.ArgumentTypeError(f"{word!r} is not a probability between 0 and 1")
    return value


def _margin(word: str) -> tuple[str, float]:
    name, _, value = word.rpartition("=")
    return name, _finite(value)


def _better(word: str) -> tuple[str, str]:
    name, _, value = word.rpartition("=")
    if value not in ("later", "sooner"):
        raise argparse.ArgumentTypeError(f"{value!r} is not later or sooner")
    return name, value


def _condition(word: str) -> tuple[str, str, str]:
    """The column, the sign and the value. The first = is in the sign, so size=>50 has >50."""
    signs = masked(word)
    form = r"([^=]*?[^<>!=]) *(==?|[<>!]=)(.*)" if "=" in signs else r"(.*[^<>!])([<>])([^<>]*)"
    if not (found := re.fullmatch(form, signs, re.DOTALL)):
        raise argparse.ArgumentTypeError(
            f"{word!r} is not COLUMN=VALUE, or the like with !=, >=, >, <= or <. In a shell, put "
            'quotation marks around it, as in "age>=65"'
        )
    name, value = word[: found.end(1)], word[found.start(3) :]
    return name.rstrip(" ") or name, found[2].replace("==", "="), value.lstrip(" ")


def _spans(word: str) -> list[range]:
    found = [re.fullmatch(r" *([1-9]\d{0,14})(?:-(\d{1,15}))? *", one) for one in word.split(",")]
    spans = [range(int(one[1]), int(one[2] or one[1]) + 1) for one in found if one]
    if len(spans) < len(found) or not all(spans):
        raise argparse.ArgumentTypeError(f"{word!r} is not a list of rows from 1, such as 2,5-7")
    return spans


def _encoding(word: str) -> str:
    try:
        "".encode(word)
        return codecs.lookup(word).name
    except (LookupError, UnicodeError):
        raise argparse.ArgumentTypeError(f"{word!r} is not a text encoding") from None


def _separator(word: str) -> str:
    mark = {"tab": "\t", "\\t": "\t", "space": " "}.get(word, word)
    if len(mark) != 1 or mark in '"\r\n':
        raise argparse.ArgumentTypeError(f"{word!r} is not one character, tab or space")
    return mark


def _decimal(word: str) -> str:
    mark = {"point": ".", "comma": ","}.get(word, word)
    if mark not in (".", ","):
        raise argparse.ArgumentTypeError(f"{word!r} is not point or comma")
    return mark


def _date_form(word: str) -> str:
    if "%" in word:
        return word
    if word.lower() not in ("dmy", "mdy"):
        raise argparse.ArgumentTypeError(f"{word!r} is not dmy, mdy or a pattern like %d/%m/%y")
    return word.lower()
