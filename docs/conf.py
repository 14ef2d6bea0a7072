"""Builds the site: sphinx-build -W docs build/site

The pages are plain Markdown, so that they read well in the repository too. What Sphinx needs
besides is made here: the navigation from the links of index.md, the reference from the names
of api.md, and each job's script from its link.
"""

import inspect
import pkgutil
import re
from pathlib import Path

import betastacy

project = "betastacy"
author = "the betastacy developers"
copyright = f"2026, {author}"
release = betastacy.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]
html_theme = "furo"
html_title = f"betastacy {release}"
html_copy_source = False
html_theme_options = {"light_css_variables": {"code-font-size": "68%"}}  # for 100 columns
myst_heading_anchors = 4
highlight_language = "none"
default_role = "py:obj"
add_module_names = False
autodoc_typehints = "none"  # the docstrings give the types in words
autosummary_generate = False
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

DOCS = Path(__file__).parent
# A paragraph that is nothing but names, such as `bs.fit`, `bs.plot.survival`.
NAMES = re.compile(r"(?<=\n\n)(?:`bs\.[\w.]+`,?\s)+(?=\n|\Z)")
# Users get these from other calls, so their constructors are not public.
MADE = re.compile(r"\bMade by\b")
# A job's page links to its script, and the site shows that in full.
SCRIPT = re.compile(r"^The script is \[.+\]\((.+\.py)\)\.$", re.MULTILINE)
INCLUDED = r"\g<0>\n\n```{literalinclude} \1\n:language: python\n```\n\nIt prints:"


def names_in(text):
    return re.findall(r"`bs\.([\w.]+)`", text)


def reference_page(name):
    public = pkgutil.resolve_name(f"betastacy.{name}")
    lines = [name, "=" * len(name), "", ".. currentmodule:: betastacy", ""]
    if not inspect.isclass(public):
        lines.append(f".. autofunction:: betastacy.{name}")
    elif issubclass(public, Exception):
        lines.append(f".. autoexception:: betastacy.{name}()")
    else:
        bare = "()" if MADE.search(public.__doc__) else ""
        lines += [f".. autoclass:: betastacy.{name}{bare}", "   :members:"]
        if not issubclass(public, tuple):
            lines.append("   :inherited-members: Mapping")
    return "\n".join(lines) + "\n"


def write_reference(app):
    """A page for each name, left alone if it is unchanged so that Sphinx need not read it again."""
    names = names_in("".join(NAMES.findall((DOCS / "api.md").read_text("utf-8"))))
    pages = {DOCS / "reference" / f"{page_name(name)}.rst": reference_page(name) for name in names}
    (DOCS / "reference").mkdir(exist_ok=True)
    for stale in {*DOCS.glob("reference/*")} - {*pages}:
        stale.unlink()
    for path, text in pages.items():
        if not path.exists() or path.read_text("utf-8") != text:
            path.write_text(text, "utf-8")


def page_name(name):
    """Some file systems would take `Functional` and `functional` for the same page."""
    return f"{name}-class" if name[0].isupper() else name


def toctree(pages, caption=""):
    return "\n".join(["```{toctree}", ":hidden:", caption, "", *pages, "```", ""])


def summary_table(paragraph):
    names = names_in(paragraph[0])
    rows = "".join(f"   {name}\n" for name in names)
    table = f".. currentmodule:: betastacy\n\n.. autosummary::\n   :nosignatures:\n\n{rows}"
    return f"```{{eval-rst}}\n{table}```\n" + toctree(f"reference/{page_name(n)}" for n in names)


def add_navigation(app, page, source):
    if page == "api":
        source[0] = NAMES.sub(summary_table, source[0])
    elif page == "index":
        for section in source[0].split("\n## ")[1:]:
            rows = re.findall(r"^\| \[(.+?)\]\(([\w-]+)\.md\)", section, re.MULTILINE)
            entries = [f"{title} <{name}>" for title, name in rows]
            source[0] += "\n" + toctree(entries, f":caption: {section.splitlines()[0]}")
    else:
        source[0] = SCRIPT.sub(INCLUDED, source[0])


def setup(app):
    app.connect("builder-inited", write_reference)
    app.connect("source-read", add_navigation)
