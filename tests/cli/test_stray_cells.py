"""A blank cell far from a workbook's data does not make the sheet any larger."""

import io
import struct
import zipfile

import openpyxl
import pytest
import python_calamine
import xlwt

ROWS = [["time", "event"], [3, 1], [20, 0], [24, 1], [50, 1]]
BLANKS = [" ", "\xa0\n\u3000 "]


@pytest.fixture
def check(command, monkeypatch):
    """The data are read, and no sheet that the library opens goes beyond them."""
    books, real = [], python_calamine.CalamineWorkbook

    class Watched:
        @staticmethod
        def from_filelike(file):
            books.append(real.from_filelike(file))
            return books[-1]

    def check(content, end=(4, 1)):
        assert command.reads(content) == (4, 3, 50)
        book = books[-1]
        ends = [book.get_sheet_by_name(n, load_merged_cells=False).end for n in book.sheet_names]
        assert tuple(map(max, zip(*filter(None, ends), strict=True))) == end

    monkeypatch.setattr(python_calamine, "CalamineWorkbook", Watched)
    return check


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def xlsx(place, value, other=False):
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row)
    sheet = book.create_sheet() if other else book.active
    sheet["A1"], sheet[place] = "time", value
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("other", [False, True])
@pytest.mark.parametrize("place", ["A1048576", "XFD2", "XFD1048576"])
def test_xlsx(check, place, other):
    for blank in BLANKS:
        check(xlsx(place, blank, other))


@pytest.mark.parametrize(
    "cell",
    [
        't="s"><v>1</v>',
        't="s" s="0"><v>2</v>',
        't="s"><v>3</v>',
        't="str"><f>IF(A2&gt;0," ","")</f><v> </v>',
        't="inlineStr"><is><r><rPr><b/></rPr><t>&#160;</t></r></is>',
    ],
)
def test_each_way_to_write_a_blank_in_xlsx(check, cell):
    archive = zipfile.ZipFile(io.BytesIO(xlsx("C2", "x")))
    parts = {name: archive.read(name).decode() for name in archive.namelist()}
    items = "<t>対</t>", '<t xml:space="preserve"> </t>', "<t/>", "<r><t>&#10;</t></r>"
    parts["xl/sharedStrings.xml"] = f"<sst><si>{'</si><si>'.join(items)}</si></sst>"
    near = '<row r="6"><c r="C6" t="s"><v>0</v></c></row>'
    far = f'<row r="1048576"><c r="XFD1048576" {cell}</c></row></sheetData>'
    sheet = parts["xl/worksheets/sheet1.xml"]
    parts["xl/worksheets/sheet1.xml"] = sheet.replace("</sheetData>", far)
    check(zipped(parts), (4, 2))
    parts["xl/worksheets/sheet2.xml"] = f"<worksheet><sheetData>{near}{far}</worksheet>"
    links = "xl/_rels/workbook.xml.rels"
    link = '<Relationship Id="x" Target="worksheets/sheet2.xml" Type="a/worksheet"/></Rel'
    parts[links] = parts[links].replace("</Rel", link)
    space = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    other = f'<sheet xmlns:r="{space}" name="Notes" sheetId="2" r:id="x"/></sheets>'
    parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace("</sheets>", other)
    check(zipped(parts), (5, 2))


@pytest.mark.parametrize("blank", BLANKS)
def test_xls(check, blank):
    book = xlwt.Workbook()
    notes, sheet = book.add_sheet("notes"), book.add_sheet("data")
    for i, note in enumerate(["é" * 9000, "対" * 5000, "†"]):  # these go on over several records
        notes.write(i, 0, note)
    notes.write_rich_text(5, 0, ["a", ("b", xlwt.Font())])
    for i, row in enumerate(ROWS):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    sheet.write(65_535, 255, blank)
    book.save(file := io.BytesIO())
    check(file.getvalue(), (5, 1))


@pytest.mark.parametrize("shared", [False, True])
def test_xlsb(check, shared):
    def record(kind, body=b""):
        return (
            bytes([kind] if kind < 128 else [kind % 128 + 128, kind // 128])
            + bytes([len(body)])
            + body
        )

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    texts = ["time", "event", " "]

    def cell(column, value):
        place = struct.pack("<II", column, 0)
        if not isinstance(value, str):
            return record(5, place + struct.pack("<d", value))
        index = struct.pack("<I", texts.index(value))
        return record(7, place + index) if shared else record(6, place + wide(value))

    sheet = record(129) + record(148, struct.pack("<4I", 0, 1_048_575, 0, 16_383)) + record(145)
    for i, row in [*enumerate(map(enumerate, ROWS)), (1_048_575, [(16_383, " ")])]:
        sheet += record(0, struct.pack("<I13x", i)) + b"".join(cell(*one) for one in row)
    items = b"".join(record(19, b"\0" + wide(text)) for text in texts)
    listing = record(156, bytes(8) + wide("a") + wide("Data")) + record(144) + record(157)
    link = '<Relationship Id="a" Target="worksheets/sheet1.bin" Type="a/worksheet"/>'
    book = '<Relationship Id="a" Target="xl/workbook.bin" Type="a/officeDocument"/>'
    parts = {
        "[Content_Types].xml": "<Types/>",
        "_rels/.rels": f"<Relationships>{book}</Relationships>",
        "xl/workbook.bin": listing,
        "xl/_rels/workbook.bin.rels": f"<Relationships>{link}</Relationships>",
        "xl/sharedStrings.bin": record(159, struct.pack("<II", 3, 3)) + items + record(160),
        "xl/worksheets/sheet1.bin": sheet + record(146) + record(130),
    }
    check(zipped(parts))


@pytest.mark.parametrize(
    ("value", "text"),
    [("", "<text:s/>"), ("", "\xa0"), ("", ""), (' office:string-value=" "', " ")],
)
def test_ods(check, value, text):
    def row(*cells):
        return f"<table:table-row>{''.join(cells)}</table:table-row>"

    def cell(text, value=""):
        start = f'<table:table-cell office:value-type="string"{value}>'
        return f"{start}<text:p>{text}</text:p></table:table-cell>"

    down = '<table:table-row table:number-rows-repeated="1048570"><table:table-cell/>'
    right = '<table:table-cell table:number-columns-repeated="16383"/>'
    body = "".join(row(*map(cell, cells)) for cells in ROWS)
    body += f"{down}</table:table-row>{row(right, cell(text, value))}"
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    content = f'<a {spaces}><table:table table:name="Data">{body}</table:table></a>'
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    check(zipped({"mimetype": kind, "content.xml": content, "META-INF/manifest.xml": "<a/>"}))
