"""What codes, gaps and extra rows mean. Every remedy is tested by following it."""

import datetime as dt
import hashlib
import io
import sys

import pytest

from betastacy._cli import _columns, _options

TIMES = [2, 4, 6, 9, 13, 14, 18, 25, 31, 40]
EVENTS = [1, 0, 1, 1, 0, 1, 0, 1, 1, 0]
RIGHT = 10, 6, 40
SKIP = r"--skip-rows [\d,]*\d"


def table(header, row):
    return "\n".join([header, *map(row, TIMES, EVENTS), ""])


def coded(event, censored, header="time,event"):
    return table(header, lambda t, e: f"{t},{event if e else censored}")


PLAIN = coded(1, 0)


def test_the_summary_says_how_codes_were_read(command):
    out = command.output(coded("Dead", "Alive"), "--time time --event event=dead")
    assert "Read as events: 'Dead' (6 rows)\nRead as censored: 'Alive' (4 rows)\n" in out
    command.output(coded(0, 2), "--time time --censored event --format csv")
    assert "note: Read as censored: 2 (4 rows)" in command.said
    assert "Read as" not in command.output(PLAIN, "--time time --event event")


@pytest.mark.parametrize(("event", "censored"), [("F", "S"), ("1", "2"), ("-1", "1"), ("D", "A")])
def test_the_hint_does_not_guess_the_event(command, event, censored):
    content = coded(event, censored, "time,how it ended")
    command.refuses(content, "--time time --event 'how it ended'")
    assert command.follows("--event 'how it ended'=CODE", event) == RIGHT


@pytest.mark.parametrize("code", ["Unknown", "[Not Available]", "not reported", "UNK", "99"])
def test_a_code_that_means_missing(command, code):
    content = f"{coded('dead', 'alive')}50,{code}\n"
    assert command.reads(content, "--time time --event event=dead") == (11, 6, 50)
    assert code in command.said
    assert command.follows("--na event=CODE --missing drop", f"'{code}'") == RIGHT
    strict = "--time time --event event=dead --censor-value alive"
    assert code in command.refuses(content, strict)
    assert command.follows("--na event=CODE --missing drop", f"'{code}'") == RIGHT
    assert command.reads(content, f"{strict} --censor-value '{code}'") == (11, 6, 50)
    assert command.said == ""


@pytest.mark.parametrize("blank", ["", "NA", "."])
@pytest.mark.parametrize("status", ["--event event", "--event event=1", "--cause event"])
def test_a_blank_that_means_censored(command, blank, status):
    assert "drop" not in command.refuses(coded(1, blank), f"--time time {status}")
    assert command.follows("--censor-value ''") == RIGHT
    command.reads(coded(1, blank), f"--time time {status} --missing drop")
    assert command.follows("--censor-value ''") == RIGHT


def test_a_blank_beside_other_codes(command):
    command.refuses(f"{coded(2, -1)}50,\n", "--time time --event event=2")
    assert command.follows("--censor-value=.*''") == (11, 6, 50)
    content = f"{coded(1, '')}50,NA\n"
    assert "line 12" in command.refuses(content, "--time time --event event --censor-value ''")
    assert command.reads(coded("", "x"), "--time time --event event= --censor-value x") == RIGHT


@pytest.mark.parametrize(
    ("event", "censored", "meaning"), [("", 1, "an event"), (0, "", "censored")]
)
def test_a_blank_in_a_censoring_flag(command, event, censored, meaning):
    said = command.refuses(coded(event, censored), "--time time --censored event")
    assert (f"If a blank means {meaning}" in said, "drop" in said) == (True, False)
    remedy = said.partition(" use ")[2].partition(". ")[0].replace(" and ", " ")
    assert command.reads(command.content, f"--time time {remedy.replace('CODE', '1')}") == RIGHT


@pytest.mark.parametrize("options", ["event=+ --na 999 --missing drop", "event=+ --na ''"])
def test_with_na_a_minus_may_be_the_code_for_censored(command, options):
    assert command.reads(coded("+", "-"), f"--time time --event {options}") == RIGHT


def test_with_na_dropping_rows_keeps_the_survivors(command):
    content = coded("dead", "-") + "999,dead\n"
    assert command.reads(content, "--time time --event event=dead --na 999 --missing drop") == RIGHT
    assert "'-', which was read as censored" in command.said


def test_a_group_named_na(command):
    command.refuses(
        "time,event,region\n1,1,NA\n2,0,EU\n", "--time time --event event --group region"
    )
    assert command.follows("--na ''") == (2, 1, 2)
    assert command.labels == ["EU", "NA"]


def test_where_tells_long_ids_apart(command):
    content = "time,key\n" + "".join(f"{i},{10**17 + i}\n" for i in (1, 2, 3))
    assert command.reads(content, f"--time time --where key!={10**17 + 3}") == (2, 2, 2)


def test_only_times_are_advised_to_be_durations(command):
    said = command.refuses("time,w\n1,1\n2,3x\n3,1\n", "--time time --weights w")
    assert said.endswith("Give plain numbers.\n")


def test_causes_in_words(command):
    content = table("time,end", lambda t, e: f"{t},{['Relapse', 'toxic'][t % 2] if e else 'none'}")
    command.refuses(content, "--time time --cause end --incidence 20")
    assert command.follows("--censor-value CODE", "None") == RIGHT
    assert command.reading["events"] == {"'Relapse'": 3, "'toxic'": 3}
    names = [row["name"] for row in command.result["rows"]]
    assert ("Relapse" in names[0], "toxic" in names[1]) == (True, True)


@pytest.mark.parametrize("spelling", ["{}+", "{},0 +", "{}.00+"])
def test_a_plus_marks_censoring(command, spelling):
    content = table("time;event", lambda t, e: f"{t if e else spelling.format(t)};{e}")
    assert command.reads(content, "--time time") == command.reads(content) == RIGHT
    assert command.said == ""
    assert "though there was an event" in command.refuses(content + spelling.format(7) + ";1\n")
    assert "is not a number" in command.refuses(content, "--time event --counts time")


TWO_TIMES = table("vital,death,seen", lambda t, e: f"dead,{t},1" if e else f"alive,'--,{t}")


def test_time_in_two_columns(command):
    options = '--time death --event vital=dead --na "\'--"'
    assert "--missing drop" not in command.refuses(TWO_TIMES, options)
    assert "--follow-up" in command.said
    assert command.reads(TWO_TIMES, f"{options} --follow-up seen") == RIGHT
    assert command.reads(TWO_TIMES, '--time death --follow-up seen --na "\'--"') == RIGHT
    assert command.reading["censored"] == {"times from --follow-up": 4}
    assert command.reads(TWO_TIMES, f"{options} --follow-up 60") == (10, 6, 60)
    # The last visit of someone who died is not the time of death.
    command.refuses(f"{TWO_TIMES}dead,,77\n", f"{options} --follow-up seen")
    assert command.follows("--missing drop") == RIGHT


def test_the_two_times_the_wrong_way_round(command):
    content = TWO_TIMES.replace(",1\n", ",\n")
    said = command.refuses(content, "--time seen --event vital=dead")
    assert "name that with --time, and this one with --follow-up" in said
    said = command.refuses(content, "--time seen --follow-up death --event vital=dead")
    assert ("wrong way round" in said, "drop" in said) == (True, False)
    command.reads(content, "--time death --follow-up 5")
    assert "--follow-up 5 comes before the end of 5 of the other rows" in command.said


@pytest.mark.parametrize("cell", ["ongoing", "9999-12-31", "31/12/2999 23:59"])
def test_an_end_date_that_stands_for_none(command, cell):
    content = table("on,off", lambda t, e: f"2020-01-01,{dt.date(2020, 1, 1) + dt.timedelta(t)}")
    content, options = f"{content}2020-01-01,{cell}\n", "--start on --end off --follow-up 50"
    (command.refuses if cell.isalpha() else command.reads)(content, options)
    assert command.follows(r"--na .*(?=\.)") == (11, 10, 50)


def test_a_date_of_follow_up_need_not_have_the_files_pattern(command):
    options = "--start on --end off --follow-up 2020-02-10 --date-format %d/%m/%y"
    assert command.reads("on,off\n01/01/20,\n01/01/20,03/01/20\n", options) == (2, 1, 40)


@pytest.mark.parametrize("spelling", ["{}*", ">{}"])
def test_a_time_with_another_mark_is_not_offered_as_missing(command, spelling):
    content = table("time", lambda t, e: f"{t if e else spelling.format(t)}")
    assert "--na" not in command.refuses(content, "--time time")
    assert "may end in +" in command.said


def test_dropping_one_outcome_draws_a_warning(command):
    options = '--time death --event vital=dead --na "\'--" --missing drop'
    assert command.reads(TWO_TIMES, options) == (6, 6, 31)
    assert "4 of the 4 are censored" in command.said
    assert command.reading["dropped_by_reason"] == {"'death' is missing": 4}
    assert command.reading["dropped_by_outcome"] == {"censored": 4}


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%d%b%Y"])
def test_no_end_date_while_a_unit_runs(command, form):
    def day(before):
        return f"{dt.date(2025, 6, 30) - dt.timedelta(before):{form}}"

    content = table("on,off,seen", lambda t, e: f"{day(t + e)},{day(1) if e else ''},{day(0)}")
    assert "--follow-up" in command.refuses(content, "--start on --end off")
    for last in day(0), "20250630", "seen", "40":
        assert command.reads(content, f"--start on --end off --follow-up {last}") == RIGHT
    assert "needs --start" in command.refuses(PLAIN, "--time time --follow-up 2025-06-30")


@pytest.mark.parametrize("cell", ["999", "999.0", "999,00", "9.99e2"])
def test_na_matches_a_number_by_value(command, cell):
    content = f"{PLAIN.replace(',', ';')}{cell};1\n7;{cell}\n8;NA\n"
    assert command.reads(content, "--time time --event event --na 999 --missing drop") == RIGHT


def test_na_for_one_column(command):
    options = "--time time --event event --missing drop"
    assert command.reads(f"{PLAIN}7,9\n", f"{options} --na EVENT=9") == RIGHT
    assert command.reads(f"{PLAIN}a=b,1\n", f"{options} --na a=b") == RIGHT
    assert "names none of the columns" in command.said
    command.reads(f"{PLAIN}998,1\n", f"{options} --na 998,999")
    assert "give --na for each" in command.said
    dated = "a,b\n2020-01-01,2020-01-05\n2020-01-01,1900-01-01 00:00\n"
    assert command.reads(dated, "--start a --end b --na 1900-01-01 --follow-up 9") == (2, 1, 9)


def test_a_row_with_no_time_at_risk(command):
    content = table("time,event,entry", lambda t, e: f"{t},{e},1") + "50,0,50\n"
    command.refuses(content, "--time time --event event --entry entry")
    assert command.follows("--missing drop") == RIGHT
    assert command.reading["dropped_by_reason"] == {"no time at risk": 1}


ADTTE = table(
    "USUBJID,PARAMCD,AVAL,CNSR,FL", lambda t, e: f"S{t},OS,{t},{1 - e},Y\nS{t},PFS,1,0,1.0"
)


def test_several_endpoints(command):
    options = "--time AVAL --censored CNSR"
    command.reads(ADTTE, options)
    assert "'PARAMCD' has the values" in command.said
    assert "--where COLUMN=VALUE" in command.said
    for where in "paramcd=os", "PARAMCD!=PFS", "PARAMCD=OS,EFS --where FL=Y", "FL!=1":
        assert command.reads(ADTTE + "S0,PFS,?!,x,1\n", f"{options} --where {where}") == RIGHT
        assert sum(command.reading["left_out"].values()) == 11
    assert command.reads(ADTTE, f"{options} --where PARAMCD=OS --where PARAMCD=PFS")[0] == 20
    assert "'OS', 'PFS'" in command.refuses(ADTTE, f"{options} --where PARAMCD=DFS")
    assert command.reads(ADTTE, f"{options} --where paramcd=OS --where 'PARAMCD = PFS'")[0] == 20
    assert "is not COLUMN=VALUE" in command.refuses(ADTTE, f"{options} --where AVAL<>5")
    command.reads(ADTTE, f"{options} --cluster USUBJID")
    assert "'PARAMCD' has the values" in command.said
    assert "'S13' at line" in command.refuses(ADTTE, f"{options} --id USUBJID --endpoint=")


def test_several_intervals_for_a_subject(command):
    content = table("patient_id,from,time,event", lambda t, e: f"p{t},1,{t},{e}\np{t},0,1,0")
    assert command.reads(content, "--entry from --time time --event event") == (20, 6, 40)
    assert command.follows("--id patient_id") == RIGHT
    assert command.said == ""
    joined = command.result["rows"]
    command.reads(PLAIN)
    assert joined == command.result["rows"]


def test_intervals_of_dates_count_from_the_subjects_first(command):
    def day(t, after):
        return dt.date(2020, 1, 1) + dt.timedelta(7 * t + after)

    rows = "p{0},{2},{3},{4}\np{0},{1},{2},0".format
    content = table("id,a,b,event", lambda t, e: rows(t, day(t, 0), day(t, 1), day(t, t), e))
    assert command.reads(content, "--start a --end b --event event --id id") == RIGHT


@pytest.mark.parametrize(
    "above",
    ["#Time,Event\n#Days,Died\n#1,1\n", "# made by a script\n" * 150, "Time,Event\n", "\n" * 300],
)
def test_rows_above_the_header(command, above):
    assert command.reads(above + PLAIN) == RIGHT


def test_a_header_written_as_a_comment(command):
    assert command.reads(f"# {PLAIN}") == command.reads(f"#{PLAIN}".replace(",", "\t")) == RIGHT


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.replace("event\n", "event\ndays,flag\nCDE:1,CDE:2\n"),
        PLAIN.replace("event\n", "event\n,flag\n(days),\n"),
        PLAIN.replace("\n9,", "\ntime,event\n9,"),
        PLAIN.replace("\n9,", "\n# second site\n9,"),
        PLAIN + "Source: the registry\n",
        PLAIN + "Median,\n",
        PLAIN.replace("event\n", "event\n(1),(2)\n"),
        table("id,time,event", lambda t, e: f"{t},{t},{e}") + "\nMean,16.2,0.6\nSD,12.1,0.5\n",
    ],
)
def test_rows_that_are_not_data(command, content):
    command.refuses(content)
    assert command.follows(SKIP) == RIGHT
    assert command.said == ""


def test_statistics_that_pass_for_a_subject(command):
    content = table("id,time,event", lambda t, e: f"{t},{t},{e}") + "Median,13.5,1\nMax,40,1\n"
    assert command.reads(content) == (12, 8, 40)
    assert command.follows(SKIP) == RIGHT
    assert command.reading["left_out"] == {"--skip-rows": 2}
    command.reads(table("time,event,unit", lambda t, e: f"{t},{e},min"))
    assert command.said == ""


@pytest.mark.parametrize("foot", ["Mean time,16,1", "Gesamt,9,1", "N = 10,3,0", "\n,16.2,1"])
def test_other_ways_to_head_statistics(command, foot):
    command.reads(table("id,time,event", lambda t, e: f"{t},{t},{e}") + foot)
    assert command.follows(SKIP) == RIGHT


def test_a_second_table_is_not_offered_as_missing_values(command):
    said = command.refuses(f"{PLAIN}\nage,sex\n50,1\n60,0\n")
    assert ("several data sets" in said, "--na" in said) == (True, False)


def test_a_bad_value_is_not_taken_for_a_note(command):
    for old, new in ("\n2,", "\n<2,"), ("\n9,", "\nlost,"), ("\n40,", "\nongoing,"):
        assert "--skip-rows" not in command.refuses(PLAIN.replace(old, new))
    assert "cut short" in command.refuses(PLAIN[:-3])
    assert "--skip-rows" not in command.said


@pytest.mark.parametrize("separator", " \t,")
def test_row_names_from_r(command, separator):
    quoted = table('"time","event"', lambda t, e: f'"r{t}",{t},{e}')
    bare = table("time,event", lambda t, e: f"{TIMES.index(t) + 1},{t},{e}")
    for content in quoted, bare:
        assert command.reads(content.replace(",", separator)) == RIGHT
    words = table("time,event", lambda t, e: f"TCGA-{t},{t},{e}").replace(",", separator)
    if separator == ",":
        assert "start the header with a name" in command.refuses(words)
        words = f"name,{words}"
    assert command.reads(words) == RIGHT
    assert "3 cells" in command.refuses(table("time,event", lambda t, e: f"{t},5,{e}"))


def test_groups_are_crossed(command):
    content = table("time,event,arm,sex", lambda t, e: f"{t},{e},{'ba'[t % 2]},{10 if e else 9}")
    options = "--time time --event event --group arm --group sex --reference B,9"
    assert command.reads(content, options) == RIGHT
    assert command.labels == ["a, 9", "a, 10", "b, 9", "b, 10"]
    assert command.result["rows"][-1]["reference"] == "b, 9"


@pytest.mark.parametrize("form", ["table", "csv"])
def test_a_control_that_is_not_the_reference(command, form):
    content = table("time,event,arm", lambda t, e: f"{t},{e},{['active', 'usual control'][t % 2]}")
    options = "--time time --event event --group arm"
    said = command.output(content, f"{options} --format {form}") + command.said
    hint = said.partition("For usual control, pass ")[2].partition("\n")[0]
    command.reads(content, f"{options} {hint}")
    assert command.result["rows"][-1]["reference"] == "usual control"
    assert "advice" not in command.result


def test_an_option_given_twice(command):
    command.reads(PLAIN, "--time time --event event --level 0.9 --level=0.8 --time time")
    assert command.said.endswith("--level was given more than once, and only the last counts.\n")
    assert (command.said.count("\n"), command.result["level"]) == (1, 0.8)


@pytest.mark.parametrize("form", ["table", "csv"])
def test_control_and_direction_characters_are_escaped(command, form):
    content = table("time,event,arm", lambda t, e: f"{t},{'ab'[e]}\x1b,{e}\x1b[2J\u202e\u2066\x9b")
    options = f"--time time --event event=b\x1b --group arm --format {form}"
    said = command.output(content, options) + command.said
    assert r"\x1b[2J\u202e\u2066\x9b" in said
    assert not set(said) & set("\x1b\u202e\u2066\x9b")


def test_an_id_as_the_group_and_very_many_columns(command):
    content = "id,time\n" + "".join(f"{i},1\n" for i in range(1500))
    assert "Check that it is the right column" in command.refuses(content, "--time time --group id")
    names = ",".join(f"g{i}" for i in range(60_000))
    wide = table(f"{names},time,event", lambda t, e: f"{'0,' * 60_000}{t},{e}")
    assert command.reads(wide) == RIGHT


def test_durations_as_text(command):
    content = table("time,event", lambda t, e: f"{t // 24} days {t % 24:02}:00:00,{e}")
    clock = table("time,event", lambda t, e: f"{t}:00:00.0,{e}")
    for one in content, clock:
        assert command.reads(one, "--time time --event event --unit hours") == RIGHT
    assert (
        command.reads(table("time", lambda t, e: f"{t} days{'+' * (1 - e)}"), "--time time")
        == RIGHT
    )
    assert "plain number" in command.refuses(f"{clock}3,1\n")


def test_checksum_and_progress(monkeypatch):
    from betastacy._cli._files import _rows

    steps = []
    monkeypatch.setattr("tqdm.auto.tqdm.update", lambda _, step: steps.append(step))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(PLAIN.encode())))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(_rows, "BLOCK_BYTES", 10)
    options = _options.parse(["--time", "time", "--event", "event", "--report", "page.html"])
    assert _columns.read_file(options).checksum == hashlib.sha256(PLAIN.encode()).hexdigest()
    assert len(steps) > 2
    assert sum(steps) == len(PLAIN.partition("\n")[2])


def test_text_needs_no_extra(command, monkeypatch):
    for package in "pyarrow", "pandas", "pyreadstat", "python_calamine", "tqdm":
        monkeypatch.setitem(sys.modules, package, None)
    assert command.reads(PLAIN) == RIGHT


def test_a_name_may_explain_its_codes(command):
    content = table('time,"died (1=yes, 0=no)",sex [1=m]', lambda t, e: f"{t},{e},{t % 2}")
    options = "--time time --event 'died (1=yes, 0=no)'"
    assert command.reads(content, options) == RIGHT
    assert command.reads(content, f"{options}=0") == (10, 4, 40)
    assert command.reads(content, f"{options} --where 'sex [1=m]=1'") == (4, 3, 31)
    assert command.reads(content, f"{options} --where 'sex [1=m] != 1'") == (6, 3, 40)
    assert command.reads(
        content, f"{options} --group 'sex [1=m]' --na 'sex [1=m]=0' --missing drop"
    ) == (4, 3, 31)
    assert "Rename the column" in command.refuses(
        "time,died 1=yes\n3,1\n", "--time time --event 'died 1=yes'"
    )


@pytest.mark.parametrize("none", ["0001-01-01", "1899-12-30", "1970-01-01", "2099-12-31"])
def test_a_date_that_stands_for_none(command, none):
    content = table(
        "a,b,event", lambda t, e: f"{dt.date(2020, 3, 1) - dt.timedelta(t)},2020-03-01,{e}"
    )
    options = "--start a --end b --event event --missing drop"
    assert (command.reads(content, options), command.said) == (RIGHT, "")
    row = f"{none},2020-03-01" if none < "2020" else f"2020-01-01,{none}"
    command.reads(f"{content}{row},0\n2020-03-02,2020-03-03,0\n", options)
    assert (command.follows(r"--na \S+\d"), command.said) == ((11, 6, 40), "")


def test_a_number_that_stands_for_none(command):
    content = table("time,event", "{},{}".format)
    command.reads(f"{content}999,0\n", "--time time --event event --missing drop")
    assert (command.follows("--na time=999"), command.said) == (RIGHT, "")
    assert (command.reads(f"{content}99,0\n"), command.said) == ((11, 6, 99), "")
    content = table(
        "time,event,arm,age", lambda t, e: f"{t},{e},{t % 2},{-99 if t == 6 else t % 7}"
    )
    command.reads(content, "--time time --event event --group arm --adjust age")
    assert "--na age=-99" in command.said


def test_a_time_to_death_of_zero_for_the_living(command):
    content = table("death,seen,event", lambda t, e: f"{t * e},{t},{e}")
    command.reads(content, "--time death --follow-up seen --event event")
    assert (command.follows("--na death=CODE", "0"), command.said) == (RIGHT, "")


def test_rows_that_were_made_comments(command):
    content = table("# a note\nname,time,event\n#x,50,1\n", "#N/A,{},{}".format) + "# y,60,0\n"
    command.reads(content)
    assert (command.follows(SKIP), command.said) == (RIGHT, "")
    assert (command.reads(table("no,time,event", "#{0},{0},{1}".format)), command.said) == (
        RIGHT,
        "",
    )


def test_dates_that_pass_for_numbers(command):
    content = table(
        "a,time,event", lambda t, e: f"20200101,{dt.date(2020, 1, 1) + dt.timedelta(t):%Y%m%d},{e}"
    )
    command.reads(content)
    assert "looks like dates" in command.said
    assert (command.reads(content, "--start a --end time --event event"), command.said) == (
        RIGHT,
        "",
    )
    command.reads(table("time,event", lambda t, e: f"{20_000_000 + 1234 * t},{e}"))
    assert not command.said


def test_two_words_for_death(command):
    content = table("time,event", lambda t, e: f"{t},{('Dead', 'Died')[t % 2] if e else 'Alive'}")
    command.reads(content, "--time time --event event=dead")
    assert "'Died', which was read as censored" in command.said
    assert (command.reads(content, "--time time --event event=dead,died"), command.said) == (
        RIGHT,
        "",
    )
    command.reads(content, "--time time --event event=dead --censor-value alive,died")
    assert not command.said
