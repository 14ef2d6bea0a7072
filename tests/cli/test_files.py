"""Files as people save them give the clean file's result, or a message that names the cause."""

import codecs
import datetime as dt
import gzip
import io
import json
import sys

import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt
from refusals import the_error

from betastacy._cli import main

HEADER = ["id", "time", "status", "arm"]
ROWS = [
    [1, 0.5, 2, "Placébo"],
    [2, 1250.25, 0, "Drug A"],
    [3, 3, 1, "Placébo"],
    [4, 1.125, 2, "Drug A"],
    [5, 40, 2, "Placébo"],
]
COLUMNS = "--time time --event status=2 --group arm"
CLEAN = "".join(",".join(map(str, row)) + "\n" for row in [HEADER, *ROWS])
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def run(tmp_path, capsys):
    """Run the command on some content, and give its JSON output, or else its message."""

    def run(content, options=COLUMNS, status=0):
        path = tmp_path / "data"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        sampling = ["--rmst", "30", "--size", "8", "--seed", "1", "--format", "json"]
        seen = main([str(path), *options.split(), *sampling])
        out, run.err = capsys.readouterr()
        assert seen == status, run.err
        if status == 0:
            result = json.loads(out)
            for group in result["groups"]:
                group.pop("reading", None)  # it has the codes as they were spelled
            return result
        assert out == ""
        return the_error(run.err)

    return run


def test_the_clean_file(run):
    groups = [(g["group"], g["n"], g["events"], g["last_time"]) for g in run(CLEAN)["groups"]]
    assert groups == [("Drug A", 2, 1, 1250.25), ("Placébo", 3, 2, 40)]


TEXT = {
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page in an unused column": CLEAN.encode().replace(b"id", b"n\xb0"),
    "zero byte in an unused column": CLEAN.replace("\n5,", "\n5\0,"),
    "decomposed accents": CLEAN.replace("é", "e\u0301", 1),
    "windows lines": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac lines": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned with spaces": CLEAN.replace("Drug A", '"Drug A"').replace(",", "   "),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "decimal commas in codes": EUROPEAN.replace(";2;", ";2,0;"),
    "thousands points": EUROPEAN.replace("1250", "1.250"),
    "thousands spaces": EUROPEAN.replace("1250", "1\u202f250"),
    "thousands commas": CLEAN.replace("1250.25", '"1,250.25"'),
    "exponents": EUROPEAN.replace("0,5;", "5,0E-01;"),
    "separator line": "sep=;\n" + EUROPEAN,
    "title": 'Survival time and status by arm\n"Made 1 May, 2024",,,\n\n' + CLEAN,
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,,,\n  \n"),
    "stray spaces": CLEAN.replace(",", " ,\xa0").replace("\n", " \n"),
    "quotes and spaces": CLEAN.replace("Drug A", ' "Drug A" '),
    "header case": CLEAN.replace("id,time,status,arm", "ID,TIME,Status,Arm"),
    "exact name wins": CLEAN.replace("id", "Time"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators below the header": CLEAN.replace("\n", ",\n").replace("arm,", "arm"),
    "unnamed index": CLEAN.replace("id", '""'),
    "line break in a cell": CLEAN.replace("\n3,", '\n"a,b,c,d\n""e""",'),
    "long cell": CLEAN.replace("\n3,", f"\n{'x' * 200_000},"),
    "gzip": gzip.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("content", TEXT.values(), ids=TEXT)
def test_text_as_people_save_it(run, content):
    assert run(content) == run(CLEAN)


REFUSED = {
    "code page": (CLEAN.encode("cp1252"), "'Plac?bo' at line 2. Name the file's encoding"),
    "code page in the header": (b"time,status,\xe4rm\n1,2,a\n", "header on line 1 is not UTF-8"),
    "cut utf-16": (CLEAN.encode("utf-16")[:-1], "not valid utf-16"),
    "comma either way": ("time;status;arm\n7;2;a\n1,234;2;a\n", "'1,234' at line 3, where"),
    "point either way": ("time;status;arm\n7;2;a\n1.234;2;a\n", "--decimal point"),
    "quoted comma either way": ('time,status,arm\n"1,234",2,a\n', "decimals or for thousands"),
    "both marks": (EUROPEAN.replace("0,5", "0.5"), "mixes decimal marks: '0.5' at line 2"),
    "unquoted decimal comma": (CLEAN.replace("0.5", "0,5"), "Line 2 has 5 cells"),
    "shift into an empty column": ("time,status,arm,x\n1,2,a,\n1,5,2,a,\n", "Line 3 has 5 cells"),
    "short row": (CLEAN.replace("3,3,", "3,"), "Line 4 has 3 cells, but the header has 4"),
    "a column with no name": (
        CLEAN.replace("id,", "").replace("\n1,", "\n7,"),
        "Line 2 has 4 cells, but the header has 3",
    ),
    "footnote": (CLEAN + "Source: registry\n", "Line 7 has 1 cell,"),
    "open quote": (CLEAN.replace("Drug", '"Drug', 1), "line 3 has a quotation mark"),
    "two open quotes": (CLEAN.replace("Drug", '"Drug'), "line 3 has a quotation mark"),
    "duplicate header": (CLEAN.replace("id", "time"), "Columns 1, 2 are all named 'time'"),
    "duplicate but for case": (CLEAN.replace("id,time", "Time,TIME"), "are all named 'time'"),
    "misspelled column": ("Title\n" + EUROPEAN.replace("arm", "arms"), "Did you mean 'arms'?"),
    "no header": (CLEAN.partition("\n")[2], "There is no column 'time'"),
    "text in a number": ("Title\n\n" + CLEAN.replace(",40,", ",>40,"), "'>40' at line 8"),
    "negative": (CLEAN.replace(",40,", ",−40,"), "negative in 1 row: -40 at line 6"),
    "infinite": (CLEAN.replace(",40,", ",Inf,"), "not finite in 1 row: inf at line 6"),
    "header alone": ("time,status,arm\n", "no rows"),
    "empty": (" \n", "is empty"),
    "mark alone": (codecs.BOM_UTF8, "There is no column"),
    "picture": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
    "cut gzip": (gzip.compress(CLEAN.encode())[:-9], "cut short"),
    "cut workbook": (b"PK\x03\x04 and no more", "cut short"),
    "cut old workbook": (b"\xd0\xcf\x11\xe0 and no more", "cannot be read as a workbook"),
    "cut parquet": (b"PAR1\x15 and no more", "cannot be read as Parquet"),
    "cut spss": (b"$FL2 and no more", "cannot be read as SPSS"),
    "cut sas": (bytes(12) + b"\xc2\xea\x81\x60", "cannot be read as SAS"),
}


@pytest.mark.parametrize(("content", "cause"), REFUSED.values(), ids=REFUSED)
def test_refusals_name_the_cause(run, content, cause):
    assert cause in run(content, status=2)


def test_options_settle_what_is_ambiguous(run):
    assert run(CLEAN.encode("cp1252"), f"{COLUMNS} --encoding cp1252") == run(CLEAN)
    assert run(CLEAN.replace(",", ":"), f"{COLUMNS} --separator :") == run(CLEAN)
    for cell, mark, value in [
        ("1,234", "comma", 1.234),
        ("1,234", "point", 1234),
        ("1.234", "comma", 1234),
        ("1.234", "point", 1.234),
    ]:
        result = run(f"time;status;arm\n{cell};2;a\n", f"{COLUMNS} --decimal {mark}")
        assert result["groups"][0]["last_time"] == value
    assert "does not fit --decimal" in run(EUROPEAN, f"{COLUMNS} --decimal point", status=2)


def test_one_column(run):
    assert run("time\n1,5\n\n2,5\n", "--time time")["groups"][0]["last_time"] == 2.5
    assert "Blank lines between the values" in run.err
    assert "every row was read as an event" in run.err


@pytest.mark.parametrize("row", ["Total,259,7,\n", "6,1,0,a\nSumme,1295.9,7,\n"])
def test_row_of_totals_draws_a_warning(run, row):
    run(CLEAN + row, "--time time --event status=2")
    assert "looks like a row of totals" in run.err


@pytest.mark.parametrize("gap", ["", "NA", ".", "#N/A", "nan", "NULL"])
@pytest.mark.parametrize("row", ["6,{},2,Drug A\n", "6,1,{},Drug A\n", "6,1,2,{}\n"])
def test_missing_cells(run, row, gap):
    content = CLEAN + row.format(gap)
    assert "is missing in 1 row: line 7. Fill them in" in run(content, status=2)
    assert "--missing drop" in run.err
    result = run(content, f"{COLUMNS} --missing drop")
    assert (result["dropped"], result["rows"]) == (1, run(CLEAN)["rows"])


def test_own_spelling_of_missing(run):
    content = CLEAN.replace("Drug A", "NA") + "6,-99,2,NA\n"
    result = run(content, f"{COLUMNS} --na -99 --missing drop")
    assert (result["dropped"], result["groups"][0]["group"]) == (1, "NA")


def test_labels_stay_text_and_numbers_sort_as_numbers(run):
    content = "time,status,arm\n" + "".join(f"1,2,{g}\n" for g in ["None", "10", "-", "9", "007"])
    assert [g["group"] for g in run(content)["groups"]] == ["007", "9", "10", "-", "None"]


@pytest.mark.parametrize("reference", ["2", "2.0"])
def test_whole_number_labels_saved_as_decimals(run, reference):
    options = f"{COLUMNS} --reference {reference}"
    plain = run("time,status,arm\n1,2,1\n2,2,2\n3,2,2\n", options)
    assert run("time,status,arm\n1,2,1.0\n2,2,2.0\n3,2,2\n", options) == plain
    assert plain["rows"][-1]["reference"] == "2"


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def old_workbook(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            form = "yyyy-mm-dd" if isinstance(cell, dt.date) else "General"
            sheet.write(i, j, cell, xlwt.easyxf(num_format_str=form))
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_excel(run):
    rows = [
        ["Trial 7"],
        [],
        [" ID", "Time ", "STATUS", "Arm"],
        *ROWS[:4],
        [],
        [5, "40", "2", "Placébo "],
    ]
    assert run(workbook(notes=[["see data"]], data=rows)) == run(old_workbook(rows)) == run(CLEAN)
    twice = workbook(old=rows[:5], new=rows)
    assert "'old', 'new' all have the columns. Choose with --sheet" in run(twice, status=2)
    assert run(twice, f"{COLUMNS} --sheet New") == run(CLEAN)
    assert "The sheets are" in run(twice, f"{COLUMNS} --sheet other", status=2)
    assert "missing in 1 row: row 10" in run(
        workbook(data=[*rows, [6, "#DIV/0!", 2, "a"]]), status=2
    )


@pytest.fixture
def saved(tmp_path):
    def saved(kind, frame, **options):
        path = tmp_path / "saved"
        if kind == "parquet":
            frame.to_parquet(path)
        elif kind == "old dta":
            frame.to_stata(path, version=114, write_index=False)
        elif kind == "xlsx":
            return workbook(data=[list(frame), *frame.to_numpy().tolist()])
        elif kind == "xls":
            return old_workbook([list(frame), *frame.to_numpy().tolist()])
        else:
            getattr(pyreadstat, f"write_{kind}")(frame, str(path), **options)
        return path.read_bytes()

    return saved


@pytest.mark.parametrize("kind", ["parquet", "sav", "dta", "old dta", "xport"])
def test_typed_formats(run, saved, kind):
    frame = pd.DataFrame(ROWS, columns=[name.upper() for name in HEADER])
    assert run(saved(kind, frame)) == run(CLEAN)
    frame.loc[3, "TIME"] = None
    assert "missing in 1 row: row 4" in run(saved(kind, frame), status=2)


@pytest.mark.parametrize("kind", ["parquet", "old dta"])
def test_single_precision_is_read_as_it_was_typed(run, saved, kind):
    frame = pd.DataFrame({"time": [0.1, 2.3, None], "status": 2, "arm": "a"})
    options = f"{COLUMNS} --survival 0.1 --missing drop"
    single = saved(kind, frame.astype({"time": "float32"}))
    assert run(single, options) == run(frame.to_csv(), options)


@pytest.mark.parametrize("kind", ["sav", "dta"])
def test_value_labels(run, saved, kind):
    frame = pd.DataFrame(ROWS, columns=HEADER).assign(arm=[2, 1, 2, 1, 2])
    labels = {"arm": {1: "Drug A", 2: "Placébo"}, "status": {0: "alive", 2: "dead, any cause"}}
    content = saved(kind, frame, variable_value_labels=labels)
    assert run(content) == run(CLEAN)
    labels = {"arm": {1: "Z", 2: "A"}, "status": {2: "Dead"}}
    result = run(saved(kind, frame, variable_value_labels=labels), COLUMNS.replace("=2", "=dead"))
    assert [(g["group"], g["events"]) for g in result["groups"]] == [("Z", 1), ("A", 2)]


def test_values_that_spss_declares_missing(run, saved):
    content = saved("sav", pd.DataFrame(ROWS, columns=HEADER), missing_ranges={"time": [40]})
    assert "missing in 1 row: row 5" in run(content, status=2)


def test_parquet_durations_and_ordered_categories(run, saved):
    frame = pd.DataFrame(ROWS, columns=HEADER)
    frame["time"] = pd.to_timedelta(frame["time"] * 7, "D")
    frame["arm"] = pd.Categorical(frame["arm"], ["Placébo", "Drug A"], ordered=True)
    first = run(saved("parquet", frame), f"{COLUMNS} --unit weeks")["groups"][0]
    assert (first["group"], first["last_time"], first["unit"]) == ("Placébo", 40, "weeks")


def test_standard_input(run, saved, monkeypatch, capsys):
    expected = run(CLEAN)
    for content in EUROPEAN.encode("utf-16"), saved("sav", pd.DataFrame(ROWS, columns=HEADER)):
        for file in [], ["-"]:
            monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
            options = f"{COLUMNS} --rmst 30 --size 8 --seed 1 --format json"
            assert main([*file, *options.split()]) == 0
            assert json.loads(capsys.readouterr().out)["rows"] == expected["rows"]


DATES = [
    (dt.datetime(2019, 1, 2), dt.datetime(2020, 3, 1)),
    (dt.datetime(2020, 2, 3), dt.datetime(2020, 2, 25)),
]
DATED = "--start from --end to --event died"


def dated(form, pairs=DATES):
    return "from;to;died\n" + "".join(f"{a:{form}};{b:{form}};1\n" for a, b in pairs)


@pytest.fixture
def in_days(run):
    expected = run("t,died\n424,1\n22,1\n", "--time t --event died")
    expected["groups"][0]["unit"] = "days"
    return expected["rows"], expected["groups"][0]["last_time"], "days"


def essentials(result):
    return result["rows"], result["groups"][0]["last_time"], result["groups"][0]["unit"]


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d%b%Y"),
        *("%B %d, %Y", "%Y-%m-%dT%H:%M:%SZ", "%m/%d/%Y %I:%M %p", "%d%b%Y:%H:%M:%S"),
    ],
)
def test_dates(run, in_days, form):
    assert essentials(run(dated(form), DATED)) == in_days


@pytest.mark.parametrize("kind", ["xlsx", "xls", "parquet", "sav", "dta", "xport"])
def test_typed_dates(run, saved, in_days, kind):
    frame = pd.DataFrame(DATES, columns=["begun", "ended"]).assign(died=1)
    content = saved(kind, frame)
    assert essentials(run(content, "--start begun --end ended --event died")) == in_days
    assert "holds dates. Name two columns of dates with --start" in run(content, "--time ended", 2)


def test_day_and_month_order_is_never_guessed(run):
    content = dated("%d/%m/%Y", DATES[:1])
    assert "day or the month first in 1 row: '02/01/2019' at line 2" in run(content, DATED, 2)
    for form, days in ("dmy", 424), ("mdy", 336):
        assert run(content, f"{DATED} --date-format {form}")["groups"][0]["last_time"] == days
    mixed = "from,to,died\n13/01/2020,14/01/2020,1\n01/01/2020,01/15/2020,1\n"
    assert "order of the other dates in 1 row: '01/15/2020' at line 3" in run(mixed, DATED, 2)


def test_dates_that_need_help(run, in_days):
    assert "years of two digits" in run(dated("%d/%m/%y"), DATED, 2)
    assert essentials(run(dated("%d/%m/%y"), f"{DATED} --date-format %d/%m/%y")) == in_days
    assert "different origins" in run("from,to,died\n43000,43100,1\n", DATED, 2)
    assert "'2021-02-29' at line 2" in run("from,to,died\n2021-01-01,2021-02-29,1\n", DATED, 2)
    assert "missing in 1 row: line 2" in run("from,to,died\n2021-01-01,,1\n", DATED, 2)
    assert "negative in 2 rows: -424" in run(dated("%Y-%m-%d"), "--start to --end from", 2)
    assert "holds dates" in run(dated("%d.%m.%Y"), "--time to", 2)


def test_dates_of_entry_and_units(run):
    content = "born,joined,left,died\n2000-01-01,2000-01-15,2000-01-29,1\n"
    by_date = run(content, "--start born --entry joined --end left --event died --unit weeks")
    assert by_date["rows"] == run("a,b,died\n2,4,1\n", "--entry a --time b --event died")["rows"]
    assert "plain numbers" in run(CLEAN, f"{COLUMNS} --unit years", status=2)


@pytest.mark.parametrize(("kind", "package"), [("xlsx", "python_calamine"), ("sav", "pyreadstat")])
def test_missing_extra_gives_the_install_command(run, saved, monkeypatch, kind, package):
    content = saved(kind, pd.DataFrame(ROWS, columns=HEADER))
    monkeypatch.setitem(sys.modules, package, None)
    assert f"pip install {package.replace('_', '-')}" in run(content, status=2)


@pytest.mark.parametrize(
    ("content", "lines"),
    [
        ('t,e,note\n1,1,moved\n2,0,"\n3,1,x\n4,1,"\n5,1,y\n', "3 to 5"),
        ('Title\r\nt;note;e\r\n1;"a\r\nb";1\r\n2;";0\r\n\r\n3;";1\r\n', "5 to 7"),
        ('name,note,t,e\n"A, B",",1,1\nC,",2,1\n', "2 to 3"),
        ('t  e  note\n1  1  "\n2  1  "\n', "2 to 3"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_stray_quotes_do_not_swallow_rows(run, content, lines, encoding):
    assert f"join lines {lines} into one row" in run(
        content.encode(encoding), "--time t --event e", 2
    )


@pytest.mark.parametrize(
    "content",
    [
        't,e,note\n1,1,"moved\naway"\n2,0,"ill\nseen 3 May, tired, sad"\n3,1,"a\n\n1,2,3\nb\nc"\n',
        'note,t,e\n"moved\naway",1,1\n"a\nb\nc",2,0\n,3,1\n',
        't,note,e\n1,"moved, twice\n2 times, he said",1\n2,,0\n3,,1\n',
    ],
)
def test_notes_may_have_several_lines(run, content):
    assert run(content, "--time t --event e")["groups"][0]["n"] == 3
