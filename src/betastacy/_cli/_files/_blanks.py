"""A workbook without the cells that hold only spaces.

The library that reads a sheet makes room for every cell between the first and the last, so one
stray space in a far corner would cost gigabytes.
"""

import html
import io
import re
import zipfile

from ._blank_records import blank_items, without_xls_blanks, without_xlsb_blanks
from ._table import is_blank

_PREFIX = rb"(?:\w+:)?"


def _unworded(element: bytes) -> bytes:
    """A pattern for the rest of an `element` in which no ASCII character is visible."""
    inside = rb"</?(?!%s%s[\s/>])\w[^>]*>|[^!-~]|&#\w+;" % (_PREFIX, element)
    return rb"(?P<text>(?:%s)*)(?=</%s%s>)" % (inside, _PREFIX, element)


_ITEM = re.compile(rb"<%ssi(?:\s[^>]*?)?(?:(?P<empty>/>)|>(?:%s)?)" % (_PREFIX, _unworded(b"si")))
_SHARED = rb"""(t=["']s["'][^>]*(?<!/)>\s*)<%sv>(%%s)</%sv>""" % (_PREFIX, _PREFIX)
_FORMULA = rb"(?:\s*<%sf\b[^>]*(?<!/)>[^<]*</%sf>)?" % (_PREFIX, _PREFIX)
_INLINE = re.compile(
    rb"""(t=["'](?:str|inlineStr)["'][^>]*(?<!/)>)%s%s""" % (_FORMULA, _unworded(b"c"))
)
_OPEN = re.compile(rb"<table:table-cell\s[^>]*(?<!/)>%s" % _unworded(b"table-cell"))
_OPEN_TYPE = re.compile(rb"""\soffice:(?:value-type=["']string|string-value=["']\s*)["']""")


def without_blanks(content: bytes) -> bytes:
    """The same workbook, of any format, with nothing in its blank cells."""
    if not content.startswith(b"PK"):
        return without_xls_blanks(content)
    archive = zipfile.ZipFile(io.BytesIO(content))
    names = {name.lower(): name for name in archive.namelist()}
    blank: set[int] = set()  # among the texts that the cells share
    if "xl/sharedstrings.xml" in names:
        items = enumerate(_ITEM.finditer(archive.read(names["xl/sharedstrings.xml"])))
        blank = {i for i, item in items if item["empty"] or _shows_nothing(item)}
    elif "xl/sharedstrings.bin" in names:
        blank = blank_items(archive.read(names["xl/sharedstrings.bin"]))
    changed = {}
    for key, name in names.items():
        if re.fullmatch(r"content\.xml|xl/(worksheets/)?[^/]*\.xml|xl/worksheets/[^/]*\.bin", key):
            part = archive.read(name)
            if (emptied := _emptied(key, part, blank)) != part:
                changed[name] = emptied
    if not changed:
        return content
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for name in names.values():
            copy.writestr(name, changed.pop(name) if name in changed else archive.read(name))
    return file.getvalue()


def _emptied(name: str, part: bytes, blank: set[int]) -> bytes:
    """Empty the blank cells. None is removed, as a cell with no address follows the one before."""
    if name.endswith(".bin"):
        return without_xlsb_blanks(part, blank)
    if name == "content.xml":
        return _OPEN.sub(lambda c: _OPEN_TYPE.sub(b"", c[0]) if _shows_nothing(c) else c[0], part)
    if blank:
        indices = b"|".join(b"%d" % i for i in blank) if len(blank) < 50 else rb"\d+"
        part = re.sub(_SHARED % indices, lambda c: c[1] if int(c[2]) in blank else c[0], part)
    return _INLINE.sub(lambda c: c[1] if _shows_nothing(c) else c[0], part)


def _shows_nothing(found: re.Match[bytes]) -> bool:
    if found["text"] is None:
        return False
    return is_blank([html.unescape(re.sub("<[^>]*>", "", found["text"].decode(errors="replace")))])
