"""What SAS, SPSS, Stata, spreadsheets, archives and JSON can hold, besides plain cells."""

import bz2
import datetime as dt
import io
import json
import lzma
import re
import tracemalloc
import zipfile
import zlib

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest

from betastacy._cli._files import _packing

FRAME = pd.DataFrame({"time": [3.0, 20, 24, 50], "event": [1.0, 0, 1, 1], "arm": list("bbaa")})
RIGHT = 4, 3, 50
HOURS = "--time time --event event --unit hours"


@pytest.fixture
def saved(tmp_path):
    def saved(kind, frame=FRAME, **options):
        getattr(pyreadstat, f"write_{kind}")(frame, str(tmp_path / "saved"), **options)
        return (tmp_path / "saved").read_bytes()

    return saved


def zipped(members, method=zipfile.ZIP_STORED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


@pytest.mark.parametrize("kind", ["sav", "dta"])
def test_value_labels_are_believed_or_draw_a_warning(command, saved, kind):
    def labelled(codes, labels):
        return saved(kind, FRAME.assign(event=codes), variable_value_labels={"event": labels})

    shared = labelled([1, 0, 2, 2], {0: "Alive", 1: "Dead", 2: "dead"})
    assert command.reads(shared, "--time time --event event=DEAD --censor-value alive") == RIGHT
    assert command.reading["events"] == {"1 = 'Dead'": 1, "2 = 'dead'": 2}
    command.reads(shared, "--time time --event event=1")
    assert "2 = 'dead' was read as censored" in command.said
    assert command.reads(labelled([1, 2, 1, 1], {1: "Yes", 2: "No"})) == RIGHT
    assert command.reads(labelled([2, 1, 2, 2], {1: "No", 2: "Yes"})) == RIGHT
    assert command.said == ""
    for labels in {0: "Dead", 1: "Alive"}, {0: "yes", 1: "no"}, {0: "Failure", 1: "No failure"}:
        command.reads(labelled([0, 1, 0, 0], labels))
        assert "value labels of event disagree" in command.said
        assert command.follows("--event event=CODE", labels[0]) == RIGHT
        assert "disagree" not in command.said
    unknown = labelled([1, 7, 1, 1], {1: "Dead", 7: "Not known"})
    command.reads(unknown, "--time time --event event=1")
    assert command.follows("--na event=CODE --missing drop", "'not known'") == (3, 3, 50)
    assert command.reads(unknown, "--time time --event event=1 --where event=dead") == (3, 3, 50)


@pytest.mark.parametrize(
    ("event", "censored"),
    [
        ("Y", "N"),
        ("1. Ja", "2. Nein"),
        ("Expired", "Lost to follow-up"),
        ("verstorben", "nicht verstorben"),
        ("Tot", "Lebend"),
        ("Décédé", "Vivant"),
        ("non-survivor", "survivor"),
        ("Dead, no relapse", "Alive, no relapse"),
        ("relapsed", "never relapsed"),
    ],
)
def test_labels_draw_a_warning_only_the_wrong_way_round(command, saved, event, censored):
    for labels, wrong in ({1: event, 0: censored}, False), ({0: event, 1: censored}, True):
        command.reads(saved("sav", variable_value_labels={"event": labels}))
        assert ("disagree" in command.said) == wrong


def test_a_time_that_is_labelled_unknown(command, saved):
    content = saved("sav", variable_value_labels={"time": {50: "Not recorded"}})
    options = "--time time --event event --missing drop"
    assert command.reads(content, options) == RIGHT
    assert command.follows("--na time=50") == (3, 2, 24)
    assert command.reads(content, f"{options} --na 'not recorded'") == (3, 2, 24)


@pytest.mark.parametrize(("kind", "form"), [("dta", "%tm"), ("xport", "DAY4.")])
def test_small_times_with_the_format_of_a_date(command, saved, kind, form):
    assert command.reads(saved(kind, variable_format={"time": form})) == RIGHT
    assert "has the display format of a date" in command.said


@pytest.mark.parametrize(
    ("kind", "form", "in_a_day"),
    [
        *(("dta", form, 1) for form in ("%tdDD/NN/CCYY", "%-tdMon_dd,_CCYY", "%d", "%dCY-N-D")),
        *(("dta", form, 864e5) for form in ("%tcCCYY-NN-DD_HH:MM", "%tC")),
        *(("sav", form, 86_400) for form in ("ADATE10", "EDATE8", "JDATE7", "YMDHMS19")),
        *(("xport", form, 1) for form in ("DDMMYYP10.", "WORDDATE18.", "E8601DA10.", "DATE7.")),
        *(("xport", form, 86_400) for form in ("DATEAMPM22.", "DTDATE9.")),
    ],
)
def test_dates_in_any_display_format(command, saved, kind, form, in_a_day):
    frame = FRAME.assign(a=22_000.0 * in_a_day, b=(22_000 + FRAME.time) * in_a_day)
    content = saved(kind, frame, variable_format={"a": form, "b": form})
    assert command.reads(content, "--start a --end b --event event") == RIGHT
    assert "holds dates" in command.refuses(content, "--time b")


@pytest.mark.parametrize(
    ("form", "start", "days"),
    [("%tm", 720, 60), ("%tq", 240, 182), ("%ty", 2020, 731), ("%tw", 3120, 14)],
)
def test_statas_coarser_dates(command, saved, form, start, days):
    frame = pd.DataFrame({"a": [start], "b": [start + 2]})
    content = saved("dta", frame, variable_format={"a": form, "b": form})
    assert command.reads(content, "--start a --end b") == (1, 1, days)


@pytest.mark.parametrize("dtype", ["float32", "int16", "int32"])
def test_stata_dates_stored_as_any_type(command, dtype):
    frame = pd.DataFrame({"a": [22_000], "b": [22_009]}, dtype=dtype)
    frame.to_stata(file := io.BytesIO(), write_index=False)
    content = file.getvalue()
    for plain in b"%9.0g\0", b"%8.0g\0", b"%12.0g":
        content = content.replace(plain, b"%td\0\0\0")
    assert command.reads(content, "--start a --end b") == (1, 1, 9)


@pytest.mark.parametrize(
    ("kind", "form", "in_an_hour"),
    [
        *(("sav", form, 3600) for form in ("TIME8", "DTIME11", "MTIME8")),
        *(("xport", form, 3600) for form in ("TIME8.", "HHMM5.", "MMSS8.")),
        ("dta", "%tcHH:MM:SS", 36e5),
    ],
)
def test_durations_under_and_over_a_day(command, saved, kind, form, in_an_hour):
    content = saved(
        kind, FRAME.assign(time=FRAME.time * in_an_hour), variable_format={"time": form}
    )
    assert command.reads(content, HOURS) == RIGHT


def test_a_format_of_the_users_own_is_no_date(command, saved):
    assert command.reads(saved("xport", variable_format={"time": "DAYGRP8."})) == RIGHT


@pytest.mark.parametrize("kind", ["xport", "sav", "dta", "por"])
def test_a_file_cut_short_is_refused(command, saved, kind):
    content = saved(kind, pd.concat([FRAME] * 40).rename(columns=str.upper))
    assert command.reads(content) == (160, 120, 50)
    for lost in 101, 160, 400, 17 * 80:
        if lost < len(content) / 2:
            assert "cut short" in command.refuses(content[:-lost])


@pytest.mark.parametrize("version", [5, 8])
def test_several_data_sets_in_a_transport_file(command, saved, version):
    one, two = (
        saved("xport", table_name=n, file_format_version=version) for n in ("ADSL", "ADTTE")
    )
    assert command.reads(one) == RIGHT
    assert "several data sets: 'ADSL', 'ADTTE'" in command.refuses(one + two[240:])


def test_archives(command, saved):
    text = FRAME.to_csv().encode()
    clutter = {"study/": "", "__MACOSX/._a.csv": "x", "study/.DS_Store": "x"}
    for content in (
        bz2.compress(text),
        lzma.compress(text),
        zipped({"a.csv.bz2": bz2.compress(text)}),
        zipped({**clutter, "study/a.csv": text}),
    ):
        assert command.reads(content) == RIGHT
        assert "cut short" in command.refuses(content[:-30])
    assert (
        command.reads(zipped({"a": saved("dta")})) == command.reads(zipped({"a": book()})) == RIGHT
    )
    assert "'a.csv', 'b.csv'" in command.refuses(zipped({"a.csv": text, "b.csv": text}))


COLUMNS, ROWS = [{"name": name} for name in FRAME], FRAME.to_numpy().tolist()
JSON = {
    **{form: FRAME.to_json(orient=form) for form in ("records", "split", "columns", "table")},
    "a column named data": FRAME.assign(data=0).to_json(),
    "lines": FRAME.to_json(orient="records", lines=True),
    "lists": json.dumps(FRAME.to_dict("list"), indent=1),
    "wrapped": json.dumps({"count": 4, "hits": FRAME.to_dict("records")}),
    "from a service": json.dumps({"data": {"hits": FRAME.to_dict("records"), "log": [{"a": 1}]}}),
    "Dataset-JSON 1.1": json.dumps({"records": 4, "columns": COLUMNS, "rows": ROWS}),
    "Dataset-NDJSON": "\n".join(map(json.dumps, [{"records": 4, "columns": COLUMNS}, *ROWS])),
    "Dataset-JSON 1.0": json.dumps(
        {"clinicalData": {"itemGroupData": {"IG.ADTTE": {"items": COLUMNS, "itemData": ROWS}}}}
    ),
}


@pytest.mark.parametrize("content", JSON.values(), ids=JSON)
def test_json(command, content):
    assert command.reads(content) == command.reads(content.encode("utf-16")) == RIGHT
    assert "cut short" in command.refuses(content[:-5])


def test_json_that_is_not_one_whole_table(command):
    assert "3 of its 4 rows" in command.refuses(JSON["Dataset-NDJSON"].rpartition("\n")[0])
    records = FRAME.to_dict("records")
    assert "'os', 'pfs'" in command.refuses(json.dumps({"os": records, "pfs": records}))
    assert "several data sets" in command.refuses(f"{JSON['records']}\n{JSON['records']}")
    assert "record 5" in command.refuses(json.dumps([*records, {"event": 1}]))
    assert "nested" in command.refuses(json.dumps([*records, {"time": [1], "event": 1}]))


def test_dataset_json_with_sas_dates(command):
    columns = [{"name": name, "displayFormat": "DATE9."} for name in "ab"]
    content = json.dumps({"columns": columns, "rows": [[22_000, 22_009], [22_000, None]]})
    assert command.reads(content, "--start a --end b --follow-up 2020-04-15") == (2, 1, 20)


def test_the_order_of_a_parquet_dictionary_is_kept(command):
    unordered = FRAME.assign(arm=pd.Categorical(list("aabb"), ["b", "a"])).to_parquet()
    frame = pl.DataFrame(FRAME.to_dict("list")).cast({"arm": pl.Enum(["b", "a"])})
    frame.reverse().write_parquet(file := io.BytesIO())
    for content in unordered, file.getvalue():
        assert command.reads(content, "--time time --event event --group arm") == RIGHT
        assert command.labels == ["b", "a"]


def book(change=None, frame=FRAME, **attributes):
    """A workbook whose table starts at B3."""
    workbook = openpyxl.Workbook()
    for name, value in attributes.items():
        setattr(workbook, name, value)
    for row in [[], [], [None, *frame], *([None, *row] for row in frame.to_numpy().tolist())]:
        workbook.active.append(row)
    if change:
        change(workbook.active)
    workbook.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("epoch", [dt.datetime(1899, 12, 30), dt.datetime(1904, 1, 1)])
@pytest.mark.parametrize("form", ["[h]:mm:ss", "h:mm", "d hh:mm", "[mm]:ss"])
def test_excel_durations(command, form, epoch):
    def formatted(sheet):
        for cell in sheet["B"][3:]:
            cell.number_format = form

    def in_hours(*hours):
        return book(formatted, FRAME.assign(time=np.divide(hours, 24)), epoch=epoch)

    assert command.reads(in_hours(*FRAME.time), HOURS) == RIGHT
    assert command.reads(in_hours(0, 1, 30, 2000), HOURS) == (4, 3, 2000)
    assert "negative" in command.refuses(in_hours(-12, 1, 2, 3), HOURS)


def test_merged_cells_fill_their_rows(command):
    content = book(lambda sheet: [sheet.merge_cells(cells) for cells in ("D4:D5", "D6:E7")])
    assert command.reads(content, "--time time --event event --group arm") == RIGHT
    assert [group["n"] for group in command.result["groups"]] == [2, 2]


def test_formulas_with_no_saved_value(command):
    content = book(frame=FRAME.assign(time="=1+1"))
    assert "'time' has formulas with no saved value, the first at row 4" in command.refuses(content)
    assert command.reads(book(frame=FRAME.assign(arm="=1+1"))) == RIGHT

    def calculated(value):
        archive = zipfile.ZipFile(io.BytesIO(content))
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
        saved = f"<v>{value}</v>"
        return zipped(
            {n: p.replace("<v />", saved).replace("<v></v>", saved) for n, p in parts.items()}
        )

    assert command.reads(calculated(2)) == (4, 3, 2)
    assert "formulas" in command.refuses(calculated(0))


def test_an_error_in_a_cell_is_not_a_blank(command):
    content = book(frame=FRAME.assign(event=[1, None, "#REF!", 1]))
    assert "row 6" in command.refuses(content, "--time time --event event --censor-value ''")


def test_a_workbook_with_no_sheet(command):
    archive = zipfile.ZipFile(io.BytesIO(book()))
    parts = {name: archive.read(name).decode() for name in archive.namelist()}
    parts["xl/workbook.xml"] = re.sub("<sheet .*?/>", "", parts["xl/workbook.xml"])
    assert "no sheet of cells" in command.refuses(zipped(parts))


def test_statistics_under_a_sheet(command):
    command.reads(book(lambda sheet: sheet.append(["Median", 22, 1])))
    assert command.follows(r"--skip-rows \d+") == RIGHT


def open_document(*rows):
    def cell(value):
        if isinstance(value, str) and value.startswith("<"):
            return value
        kind = "string" if isinstance(value, str) else "float"
        held = f'office:value="{value}"' * (kind == "float")
        return f'<table:table-cell office:value-type="{kind}" {held}><text:p>{value}</text:p></table:table-cell>'  # fmt: skip # noqa: E501

    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="Data">{body}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "content.xml": content, "META-INF/manifest.xml": "<a/>"})


def test_open_document(command):
    assert command.reads(open_document(FRAME, *ROWS)) == RIGHT
    merged = (
        '<table:table-cell table:number-rows-spanned="2" office:value-type="float" '
        'office:value="1"/>'
    )
    content = open_document(FRAME, *ROWS[:2], [24, merged], [50, "<table:covered-table-cell/>"])
    assert command.reads(content) == RIGHT
    formula = '<table:table-cell table:formula="of:=1+1"/>'
    assert "formulas" in command.refuses(open_document(FRAME, *ROWS, [formula, 1]))


def test_a_spreadsheet_that_took_days_for_months(command):
    ends = ["13/02/2024", dt.datetime(2024, 5, 3), "20/02/2024", dt.datetime(2024, 6, 12)]
    frame = FRAME.assign(a="2024-01-01", b=ends)
    command.reads(book(frame=frame), "--start a --end b --event event")
    assert "takes days for months" in command.said
    frame.loc[3, "b"] = dt.datetime(2024, 6, 13)
    command.reads(book(frame=frame), "--start a --end b --event event")
    assert not command.said


def test_a_spreadsheet_that_took_a_number_for_a_date(command):
    frame = FRAME.assign(time=[3, dt.datetime(2024, 5, 1), 24, 50])
    assert "'2024-05-01' at row 5. A spreadsheet" in command.refuses(book(frame=frame))


def test_long_ids_beside_a_null_stay_apart(command):
    frame = pl.from_pandas(FRAME).with_columns(id=pl.Series([2**60, 2**60 + 1, 2**60 + 2, None]))
    frame.write_parquet(file := io.BytesIO())
    options = "--time time --event event"
    assert command.reads(file.getvalue(), f"{options} --where id={2**60}") == (1, 1, 3)
    assert command.reads(file.getvalue(), f"{options} --id id --missing drop") == (3, 2, 24)


def test_a_label_for_one_age_does_not_make_categories_of_all(command, saved, tmp_path):
    rows = np.arange(60.0)
    frame = pd.DataFrame({"time": rows, "arm": rows % 2, "age": 86 + rows % 5, "site": rows % 3})
    labels = {"age": {90: "90 or over", 999: "Refused"}, "site": {0: "a", 1: "b", 2: "c"}}
    options = f"--time time --group arm --adjust age site --balance '{tmp_path / 'b.csv'}'"
    command.reads(saved("sav", frame, variable_value_labels=labels), options)
    assert set(pd.read_csv(tmp_path / "b.csv").covariate) == {
        "age",
        "site = a",
        "site = b",
        "site = c",
    }


def test_compressed_dataset_json(command):
    for form in "Dataset-NDJSON", "Dataset-JSON 1.1":
        content = zlib.compress(JSON[form].encode(), 9)
        assert command.reads(content) == command.reads(zipped({"a.dsjc": content})) == RIGHT
        for damaged in content[:-3], content[:-1] + b"?", content + content:
            assert "damaged" in command.refuses(damaged)
    for start in "x^2", "x^", "HK", "80":
        assert command.reads(FRAME.to_csv(index_label=start)) == RIGHT


def test_a_limit_on_what_a_small_file_unpacks_to(command, monkeypatch):
    text = JSON["Dataset-JSON 1.1"].encode() + b" " * 10**6
    for content in zlib.compress(text), zipped({"a": text}, zipfile.ZIP_DEFLATED):
        monkeypatch.setattr(_packing, "MOST_BYTES", len(text))
        assert command.reads(content) == RIGHT
        monkeypatch.setattr(_packing, "MOST_BYTES", len(text) - 1)
        assert "would unpack to more than" in command.refuses(content)


def in_parquet(table):
    pq.write_table(table, file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("arms", [["b", "a"], ["10", "9"]])
def test_an_order_that_nobody_stated_is_not_kept(command, arms):
    frame = pl.DataFrame({**FRAME.to_dict("list"), "arm": arms * 2}).cast({"arm": pl.Categorical})
    frame.write_parquet(file := io.BytesIO())
    by_way_of_pandas = frame.to_pandas(use_pyarrow_extension_array=True).to_parquet()
    for content in file.getvalue(), in_parquet(frame.to_arrow()), by_way_of_pandas:
        command.reads(content, "--time time --event event --group arm")
        assert command.labels == arms[::-1]
    factor = frame.to_arrow().replace_schema_metadata({"r": "A"})
    ordered = pa.DictionaryArray.from_arrays([1, 0, 1, 0], arms, ordered=True)
    for table in factor, frame.to_arrow().set_column(2, "arm", ordered):
        command.reads(in_parquet(table), "--time time --event event --group arm")
        assert command.labels == arms


def test_categories_of_numbers_in_parquet(command, tmp_path):
    rows = np.arange(60)
    frame = pd.DataFrame({"time": rows, "arm": rows % 2, "site": 11 - rows % 3})
    table = pa.table(frame.to_dict("list"))
    coded = table.set_column(2, "site", table["site"].dictionary_encode())
    options = f"--time time --group arm --adjust site --balance '{tmp_path / 'b.csv'}'"
    for content in frame.astype({"site": "category"}).to_parquet(), in_parquet(coded):
        command.reads(content, options)
        expected = ["site = 9", "site = 10", "site = 11"]
        assert list(pd.read_csv(tmp_path / "b.csv").covariate.unique()) == expected


def test_open_document_durations(command):
    def spans(kind, *values):
        cell = '<table:table-cell office:value-type="{0}" office:{0}-value="{1}"/>'
        rows = ([cell.format(kind, v), e] for v, e in zip(values, FRAME.event, strict=True))
        return open_document(["time", "event"], *rows)

    for last in "PT50H00M00S", "P2DT2H", "P0Y0M2DT1H59M60.0S", "PT3000M":
        assert command.reads(spans("time", "PT03H00M00S", "PT20H", "P1D", last), HOURS) == RIGHT
    assert "negative" in command.refuses(spans("time", "-PT12H00M00S", *["PT1H"] * 3), HOURS)
    # With a format such as d hh:mm, they are saved as the calendar's first dates.
    for first in "1899-12-30T03:00:00", "1899-12-31T03:00:00":
        content = spans("date", first, "1899-12-31", "1899-12-31", "1900-01-01T02:00:00")
        assert command.reads(content, HOURS) == RIGHT


def rewritten(content, change=lambda text: text, rename=lambda name: name):
    archive = zipfile.ZipFile(io.BytesIO(content))
    return zipped({rename(n): change(archive.read(n).decode()) for n in archive.namelist()})


@pytest.mark.parametrize(
    "rename", [str.upper, str.lower, lambda name: name.replace("sheet1", "Sheet1")]
)
def test_parts_in_any_letter_case(command, rename):
    content = rewritten(book(frame=FRAME.assign(event=[1, None, "#REF!", 1])), rename=rename)
    assert "row 6" in command.refuses(content, "--time time --event event --censor-value ''")
    assert command.reads(rewritten(book(), rename=rename)) == RIGHT


@pytest.mark.parametrize("places", [r' r="[A-Z]+\d+"', r' r="[A-Z]*\d+"', r' r="[B-Z]\d+"'])
def test_cells_that_do_not_name_their_places(command, places):
    def unnumbered(frame):
        frame.to_excel(file := io.BytesIO(), index=False)
        return rewritten(file.getvalue(), lambda text: re.sub(places, "", text))

    assert command.reads(unnumbered(FRAME)) == RIGHT
    wrong = unnumbered(FRAME.assign(event=[1, None, "#REF!", 1]))
    assert "row 4" in command.refuses(wrong, "--time time --event event --censor-value ''")
    unsaved = unnumbered(FRAME.assign(event=[1, 0, "=1+0", 1]))
    assert "no saved value, the first at row 4" in command.refuses(unsaved)


def test_long_whole_numbers_stay_exact(command):
    first = 202400000000000001
    ids = [first, first, first + 1, None]
    rows = [[*row[:2], one] for row, one in zip(ROWS, ids, strict=True)]
    columns = [*COLUMNS[:2], {"name": "key", "displayFormat": "18."}]
    short = book(frame=FRAME.assign(key=[7001, 7001, 7002, None]))
    for content in (
        json.dumps({"columns": columns, "rows": rows}),
        rewritten(short, lambda text: text.replace("<v>700", f"<v>{first // 10}")),
        open_document(["time", "event", "key"], *rows[:3], rows[3][:2]),
    ):
        for role in "--group key", f"--where key={first + 1} --group key":
            command.reads(content, f"--time time --event event --missing drop {role}")
            assert command.labels == [str(first), str(first + 1)]["where" in role :]


@pytest.mark.parametrize("kind", ["csv", "json", "parquet", "excel", "stata"])
def test_one_long_cell_takes_no_room_from_the_others(command, kind):
    def content(length):
        frame = pd.DataFrame({"time": range(4000), "site": ["w" * length, *"abc" * 1333]})
        options = {"stata": {"version": 118, "convert_strl": ["site"]}}.get(kind, {})
        getattr(frame, f"to_{kind}")(file := io.BytesIO(), **options)
        return file.getvalue()

    short, long = content(1), content(5000)
    command.reads(short, "--time time")  # so that no import is counted
    tracemalloc.start()
    assert command.reads(long, "--time time --cluster site") == (4000, 4000, 3999)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4000 * 5000 / 2
