"""Prints the tables of docs/performance.md, with the project's targets beside them."""

import argparse
import importlib
import importlib.metadata
import os
import platform
import re
from pathlib import Path

PARTS = (
    "everyday", "targets", "draws", "costs", "scaling", "large_file", "adjusting", "regression",
    "extrapolation", "trials", "log_rank", "borrowing", "waiting", "inspections",
    "counts", "count_coverage", "forecasts",
)  # fmt: skip
PACKAGES = "betastacy", "numpy", "scipy", "lifelines", "bayesian-bootstrap", "surpyval"
PAGE = Path(__file__).parents[1] / "docs/performance.md"
OWN_PAGES = dict.fromkeys(["counts", "count_coverage"], PAGE.with_name("recurrent.md"))
OWN_PAGES["inspections"] = PAGE.with_name("intervals.md")
OURS_ALONE = "must", "stretch", "reaches"  # columns that the manual leaves out


def line(cells):
    return f"| {' | '.join(cells)} |"


def machine(versions):
    from betastacy._core.kernels import in_use

    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    return [
        f"- {named[1] if named else platform.machine()}, {os.cpu_count()} cores, {in_use} kernels",
        "- " + ", ".join([f"Python {platform.python_version()}", *versions]),
    ]


def table(part):
    """Print each row as it is measured, and return the lines for the manual."""
    print(f"\n{part.__doc__.splitlines()[0]}\n")
    shown = [not heading.startswith(OURS_ALONE) for heading in part.HEADINGS]
    lines = []
    for rows in [part.HEADINGS, ["---"] * len(shown)], part.rows():
        for row in rows:
            print(line(row), flush=True)
            if "not on this CPU" not in row:
                lines.append(line(cell for cell, keep in zip(row, shown, strict=True) if keep))
    return lines


def rewrite(name, lines):
    """Replace the paragraph that follows the comment which names it."""
    path = OWN_PAGES.get(name, PAGE)
    page, found = re.subn(
        rf"(<!-- benchmarks: {name} -->\n\n)(?:.+\n)+",
        lambda match: match[1] + "\n".join(lines) + "\n",
        path.read_text("utf-8"),
    )
    if not found:
        raise SystemExit(f"{path} has no <!-- benchmarks: {name} --> with a table after it.")
    path.write_text(page, "utf-8")


def main():
    parser = argparse.ArgumentParser("python benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="part", help=", ".join(PARTS))
    parser.add_argument("--write", action="store_true", help="put the tables in the page too")
    given = parser.parse_args()
    if unknown := set(given.parts) - set(PARTS):
        parser.error(f"no part is named {min(unknown)}")
    try:
        versions = [f"{name} {importlib.metadata.version(name)}" for name in PACKAGES]
    except importlib.metadata.PackageNotFoundError as error:
        parser.error(
            f'{error.name} is missing: pip install ".[cli]" -r benchmarks/requirements.txt'
        )
    for library in "OMP", "OPENBLAS", "MKL":  # before NumPy loads
        os.environ[f"{library}_NUM_THREADS"] = "1"
    lines = machine(versions)
    print(*lines, sep="\n")
    if given.write:
        rewrite("machine", lines)
    for name in given.parts or PARTS:
        lines = table(importlib.import_module(name))
        if given.write:
            rewrite(name, lines)


main()
