"""The ``betastacy`` command: a file in, a summary out."""

import errno
import io
import os
import signal
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from .._errors import BetaStacyWarning, require, warn
from .._message import message_of
from .._report import check_ending, stated_seed
from .._storage._staging import Staging
from . import _analysis, _endpoints, _report, _tables, _tipping
from ._columns import converted, read_file
from ._endpoints import Endpoint
from ._forecast import forecast_text
from ._options import output_files, parse
from ._wording import explained, say, silence, with_flags

_BAD_INPUT = 2
# What a shell reports for a process that SIGINT or SIGPIPE ended.
_INTERRUPTED = 130
_BROKEN_PIPE = 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    column = "COLUMN"
    try:
        with _orderly_termination():
            options = parse(argv)
            column = _status_column(options)
            return _run(options)
    except SystemExit as done:  # after --help, --version or SIGTERM
        return int(done.code or 0)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except (ValueError, TypeError, ImportError, OSError, MemoryError) as error:
        say("error", explained(error, column))
        return _BAD_INPUT


@contextmanager
def _orderly_termination() -> Iterator[None]:
    """Let a job scheduler's SIGTERM unwind the stack, which removes unfinished files."""
    former = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, former)


@contextmanager
def _warnings_told(
    column: str, endpoint: str | None = None, earlier: Sequence[str] = ()
) -> Iterator[Callable[[], list[str]]]:
    """Collect warnings, and print each once, even if an error follows: it may be their result.

    The function that is yielded prints the new ones, and returns all so far. Warnings and errors
    start with the code of any `endpoint`.
    """
    told, start = list(earlier), f"{endpoint}: " if endpoint else ""

    def tell() -> list[str]:
        for message in (with_flags(message_of(warning.message), column) for warning in caught):
            if message not in told:
                told.append(message)
                say("warning", start + message)
        return told

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BetaStacyWarning)
        try:
            yield tell
        except (ValueError, TypeError) as error:
            raise ValueError(start + explained(error, column)) from error
        finally:
            tell()


def _run(options: Namespace) -> int:
    targets, status = output_files(options), _status_column(options)
    with Staging(options.file, targets) as files, _warnings_told(status) as warned:
        for flag in options.repeated:
            warn(f"{flag} was given more than once, and only the last counts.")
        _report.check_plots(targets)
        _tables.check_table(options)
        if options.forecast:
            text = forecast_text(options, files)
            warned()
            return _delivered(text, options, files)
        if options.report:
            require("matplotlib", "--report")
            check_ending(options.report)
            options.seed = stated_seed(options.seed)
        endpoints, results = _endpoints.endpoints(options, read_file(options)), []
        _tables.check_better(options, endpoints)
        shared = warned()
        for endpoint in endpoints:
            with _warnings_told(status, endpoint.code, shared) as own:
                results.append(_result(endpoint, files, own))
        if options.report:
            files.write(options.report, partial(_report.write_page, options, results))
        shown = _tables.delivered(options, results, files) if options.table else ""
        for note in _report.notes(options, results):
            say("note", note)
        return _delivered(_report.rendered(results, options.format), options, files, shown)


def _result(endpoint: Endpoint, files: Staging, warned: Callable[[], list[str]]) -> _report.Result:
    """Analyse one endpoint, and write its own files."""
    options = endpoint.options
    _endpoints.check(endpoint)
    better = _tables.direction(endpoint)
    columns = converted(options, endpoint.source)
    fitted = _analysis.fitted(options, columns)
    fit = fitted.overall if options.subgroups else fitted
    lost = _tipping.lost_times(options, columns, fit)
    del columns  # they may be many times the size of the model
    model = _analysis.curves_of(options, fit) if options.cox else fitted
    if endpoint.code and options.logrank and not any(one.events for one in fit.values()):
        options.logrank = None
        warn("There are no events, and so there is no log-rank test.")
    tests = _analysis.classical_tests(options, fit)
    analysis = _analysis.analysed(options, model)
    beside = [] if model is fitted else [_analysis.coefficients(options, fit)]
    tipping = _tipping.tipping_point(options, analysis, lost, better)
    wording = {"better": better, "subjects": options.subjects or "Patients"}
    analysis = analysis._replace(wording=wording, tipping=tipping)
    _report.write_own_files(options, analysis, fit, files)
    if checksum := endpoint.source.checksum:
        name = "standard input" if options.file == "-" else os.path.basename(options.file)
        analysis = analysis._replace(source=(name, checksum), warnings=warned())
    return _report.Result(endpoint.code, endpoint.title, analysis, beside, tests)


def _delivered(text: str, options: Namespace, files: Staging, instead: str = "") -> int:
    if options.output:
        files.write(options.output, lambda file: file.write(text.encode()))
    status = 0 if options.output and not instead else _printed(instead or text)
    files.commit()
    return status


def _status_column(options: Namespace) -> str:
    return options.event or options.censored or options.cause or "COLUMN"


def _printed(text: str) -> int:
    if sys.stdout is None:
        raise ValueError("Standard output is closed. Name a file with --output.")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A file or a pipe gets UTF-8 whatever the locale, so that no label is lost.
        encoding = None if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    try:
        sys.stdout.write(text)
        sys.stdout.flush()
    except OSError as error:
        silence(sys.stdout)
        # On Windows, a closed pipe gives EINVAL.
        if not (isinstance(error, BrokenPipeError) or error.errno == errno.EINVAL):
            raise OSError(error.errno, error.strerror, "standard output") from error
        return _BROKEN_PIPE
    return 0
