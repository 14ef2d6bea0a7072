"""The elements of a page. Every string that comes in is text; only `Html` is markup."""

import base64
import html
import math
from collections.abc import Iterable
from pathlib import Path
from typing import NewType

from .._results._display import Table, typeset
from .._results._text import printable

Html = NewType("Html", str)

_MOST_COLUMNS = 6
# A browser enforces this, so the page can neither run a script nor reach the network.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def _escaped(text: str) -> str:
    return html.escape(printable(text))


def _start(tag: str, attributes: dict[str, str]) -> str:
    pairs = (
        f' {key.strip("_").replace("_", "-")}="{_escaped(v)}"' for key, v in attributes.items()
    )
    return f"<{tag}{''.join(pairs)}>"


def element(tag: str, text: str, **attributes: str) -> Html:
    return Html(f"{_start(tag, attributes)}{_escaped(text)}</{tag}>")


def holding(tag: str, children: Iterable[Html], **attributes: str) -> Html:
    return Html("\n".join([_start(tag, attributes), *children, f"</{tag}>"]))


def bullets(items: Iterable[str], kind: str) -> list[Html]:
    """A list, or nothing if it would be empty."""
    lines = [element("li", item) for item in items]
    return [holding("ul", lines, class_=kind)] if lines else []


def table(caption: str, content: Table) -> list[Html]:
    """A table, its cautions and its key. One that is too wide for a page comes in pieces."""
    width = len(content.columns) - 1
    step = math.ceil(width / math.ceil(width / _MOST_COLUMNS))
    pieces = [_piece(caption, content, k, k + step) for k in range(0, width, step)]
    return [*pieces, *bullets(content.notes, "notes"), *bullets(content.key, "key")]


def _piece(caption: str, content: Table, start: int, stop: int) -> Html:
    first, *titles = content.columns
    titles, body = titles[start:stop], []
    for title, cells, depth in content.rows:
        parts = (typeset(cell) for cell in [*cells[start:stop], *[""] * len(titles)][: len(titles)])
        line = [holding("td", (element("span", part) for part in own)) for own in parts]
        line = [element("th", title, scope="row"), *line]
        if not cells:
            line = [element("th", title, scope="row", colspan=str(len(line)))]
        body.append(holding("tr", line, class_=f"depth{depth}" + " heading" * (not cells)))
    head = holding("tr", (element("th", title, scope="col") for title in (first, *titles)))
    return holding(
        "table", [element("caption", caption), holding("thead", [head]), holding("tbody", body)]
    )


def figure(svg: bytes, description: str, caption: str) -> Html:
    """As an image, the drawing shares no ids or styles with the page."""
    source = "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
    image = Html(f'<img alt="{_escaped(description)}" src="{source}">')
    return holding("figure", [image, element("figcaption", caption)])


def section(title: str, children: Iterable[Html], **attributes: str) -> Html:
    return holding("section", [element("h2", title), *children], **attributes)


def document(title: str, sections: Iterable[Html]) -> str:
    style = Path(__file__).with_name("page.css").read_text("utf-8")
    head = [
        Html('<meta charset="utf-8">'),
        Html(f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'),
        Html('<meta name="viewport" content="width=device-width, initial-scale=1">'),
        Html('<link rel="icon" href="data:,">'),
        element("title", title),
        Html(f"<style>\n{style}</style>"),
    ]
    body = holding("body", [holding("main", [element("h1", title), *sections])])
    return f"<!DOCTYPE html>\n{holding('html', [holding('head', head), body], lang='en')}\n"
