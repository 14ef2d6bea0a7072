"""The elements of a page. Every string that comes in is text; only `Html` is markup."""

import base64
import html
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NewType

from .._results._text import printable

Html = NewType("Html", str)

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


def table(caption: str, titles: Sequence[str], lines: Iterable[Sequence[str]]) -> Html:
    """The first cell of a line is its heading. On a narrow screen the table scrolls by itself."""
    head = holding("tr", (element("th", title, scope="col") for title in titles))
    body = (
        holding("tr", [element("th", name, scope="row"), *(element("td", c) for c in cells)])
        for name, *cells in lines
    )
    parts = [element("caption", caption), holding("thead", [head]), holding("tbody", body)]
    whole = holding("table", parts)
    return holding("div", [whole], class_="table", role="group", tabindex="0", aria_label=caption)


def figure(svg: bytes, description: str, caption: str) -> Html:
    """As an image, the drawing shares no ids or styles with the page."""
    source = "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
    image = Html(f'<img alt="{_escaped(description)}" src="{source}">')
    return holding("figure", [image, element("figcaption", caption)])


def section(title: str, children: Iterable[Html]) -> Html:
    return holding("section", [element("h2", title), *children])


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
