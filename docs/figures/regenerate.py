"""Refresh the figures and printed output of the jobs and the tutorial, by running their code.

Usage: python docs/figures/regenerate.py
The picture of the report needs Playwright and Chromium.
"""

import contextlib
import io
import re
import shutil
import tempfile
from pathlib import Path

import matplotlib
from PIL import Image
from playwright.sync_api import sync_playwright

FIGURES = Path(__file__).resolve().parent
DOCS, ROOT = FIGURES.parents[:2]
OUTPUT = re.compile(r"```text\n.*?```\n", re.DOTALL)
BLOCK = re.compile(r"```python\n(?P<code>.*?)```\n(?:\n```text\n.*?```\n)?", re.DOTALL)


def printed_by(code, namespace):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(code, namespace)
    return printed.getvalue() and f"```text\n{printed.getvalue()}```\n"


def refresh_tutorial():
    def again(block):
        output = printed_by(block["code"], namespace)
        return f"```python\n{block['code']}```\n" + (output and f"\n{output}")

    page, namespace = DOCS / "tutorial.md", {}
    page.write_text(BLOCK.sub(again, page.read_text("utf-8")), "utf-8", newline="\n")


def refresh_job(script):
    page = DOCS / f"job-{script.stem.replace('_', '-')}.md"
    before, after = OUTPUT.split(page.read_text("utf-8"))
    output = printed_by(script.read_text("utf-8"), {})
    page.write_text(before + output + after, "utf-8", newline="\n")


def photograph(report, picture):
    """From the top to the end of the first figure."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 860, "height": 2000})
        page.goto(Path(report).resolve().as_uri())
        box = page.locator("figure").first.bounding_box()
        clip = {"x": 0, "y": 0, "width": 860, "height": box["y"] + box["height"] + 8}
        page.screenshot(path=picture, clip=clip)


def main():
    matplotlib.use("Agg")
    matplotlib.rcParams["savefig.dpi"] = 120
    pages = "".join(page.read_text("utf-8") for page in [ROOT / "README.md", *DOCS.glob("*.md")])
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        shutil.copytree(ROOT / "examples/data", "examples/data")
        refresh_tutorial()
        for script in ROOT.glob("examples/jobs/*.py"):
            refresh_job(script)
        photograph("colon.html", "colon-report.png")
        for path in Path().glob("*.png"):
            if f"figures/{path.name}" in pages:  # a palette makes the files much smaller
                Image.open(path).convert("RGB").quantize(256).save(FIGURES / path, optimize=True)


if __name__ == "__main__":
    main()
