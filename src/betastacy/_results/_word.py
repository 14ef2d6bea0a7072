"""The smallest Word document that holds a table and its notes (ECMA-376)."""

import html
import io
import re
import zipfile
from collections.abc import Sequence

_SCHEMAS = "http://schemas.openxmlformats.org"
_TYPE = "application/vnd.openxmlformats-"
_PACKAGE = {
    "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
    f'<Default Extension="rels" ContentType="{_TYPE}package.relationships+xml"/>'
    '<Override PartName="/word/document.xml" '
    f'ContentType="{_TYPE}officedocument.wordprocessingml.document.main+xml"/></Types>',
    "_rels/.rels": f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">'
    '<Relationship Id="rId1" Target="word/document.xml" '
    f'Type="{_SCHEMAS}/officeDocument/2006/relationships/officeDocument"/></Relationships>',
}
_WIDTH = 9000  # of the text on A4 or Letter, in twentieths of a point
_RULE = 'w:val="single" w:sz="6"'


def word_file(
    grid: Sequence[Sequence[str]], bold: Sequence[bool], shares: list[float], notes: list[str]
) -> bytes:
    """The first line of `grid` has the titles, which repeat on each page."""
    widths, rows = [round(_WIDTH * share) for share in shares], []
    for i, line in enumerate(grid):
        under = "" if i else f"<w:tcBorders><w:bottom {_RULE}/></w:tcBorders>"
        cells = "".join(
            f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/>{under}</w:tcPr>'
            f"{_paragraph(cell, 'center' if k else 'left', 9, bold[i])}</w:tc>"
            for k, (cell, width) in enumerate(zip(line, widths, strict=True))
        )
        rows.append(f"<w:tr><w:trPr><w:cantSplit/>{'' if i else '<w:tblHeader/>'}</w:trPr>{cells}")
    columns = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    document = (
        f'<w:document xmlns:w="{_SCHEMAS}/wordprocessingml/2006/main"><w:body><w:tbl><w:tblPr>'
        f'<w:tblW w:w="5000" w:type="pct"/><w:tblBorders><w:top {_RULE}/><w:bottom {_RULE}/>'
        f"</w:tblBorders></w:tblPr><w:tblGrid>{columns}</w:tblGrid>{'</w:tr>'.join(rows)}</w:tr>"
        f"</w:tbl>{''.join(_paragraph(one, 'left', 8) for one in notes or [''])}</w:body>"
        "</w:document>"
    )
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, part in (_PACKAGE | {"word/document.xml": document}).items():
            archive.writestr(zipfile.ZipInfo(name), f'<?xml version="1.0" encoding="UTF-8"?>{part}')
    return content.getvalue()


def _paragraph(text: str, side: str, points: int, bold: bool = False) -> str:
    text = re.sub("[\ufffe\uffff]", "\ufffd", html.escape(text))  # XML has no such characters
    text = text.replace("\n", "</w:t><w:br/><w:t>")
    return (
        f'<w:p><w:pPr><w:spacing w:before="40" w:after="40"/><w:jc w:val="{side}"/></w:pPr>'
        f'<w:r><w:rPr>{"<w:b/>" * bold}<w:sz w:val="{2 * points}"/></w:rPr>'
        f'<w:t xml:space="preserve">{text}</w:t></w:r></w:p>'
    )
