"""Messages name flags in the command and arguments in Python, and never alter the user's text."""

import ast
import copy
import pickle
import shlex
import warnings
from pathlib import Path
from string import Formatter

import pytest

import betastacy as bs
from betastacy._cli import main
from betastacy._cli._wording import REMEDIES, explained, with_flags
from betastacy._data import DataError
from betastacy._errors import warn
from betastacy._message import Message, joined, mention, message_of, remedy

AWKWARD = [
    "event_value", "censor_value", "grid_size", "adjust", "m=3", "bs.rmst", "{}", "{0} {status}",
    "{", "`size`", "cluster=", "method='exact'", "make those cells empty",
]  # fmt: skip
COLUMNS = [name for name in AWKWARD if "=" not in name]  # in --event, an = ends the name


@pytest.mark.parametrize("name", COLUMNS)
def test_a_column_of_events_keeps_its_name(command, name):
    error = command.refuses(f"time,{name}\n1,2\n2,3\n", f"--time time --event {shlex.quote(name)}")
    assert f"event (column {name!r}) has the codes 2, 3." in error
    assert f"with --event {shlex.quote(name)}=CODE." in error


@pytest.mark.parametrize("name", AWKWARD)
def test_other_columns_keep_their_names(command, name):
    error = command.refuses(f"{name},e\n-1,1\n2,0\n", f"--time {shlex.quote(name)} --event e")
    assert f"time (column {name!r}) is negative" in error
    assert f"The header has {name!r}, 'e'." in command.refuses(command.content)


@pytest.mark.parametrize("word", AWKWARD)
def test_cells_and_labels_are_quoted_as_they_are(command, word):
    assert f"{word!r} at line 3" in command.refuses(f"time,event\n1,1\n{word},0\n2,0\n")
    assert f"codes 1, {word!r}." in command.refuses(f"time,event\n1,1\n2,{word}\n")
    content = f"time,event,g\n1,1,{word}\n2,0,{word}.\n"
    command.reads(content, "--time time --event event --group g")
    assert f"has the labels {word!r}, {word + '.'!r}," in command.said


@pytest.mark.parametrize("word", AWKWARD)
def test_a_suggested_code_can_be_pasted(command, word):
    content = f"time,event\n1,1\n2,{word}\n3,\n"
    error = command.refuses(content, "--time time --event event=1")
    assert f"--censor-value {shlex.quote(word)} --censor-value ''." in error


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--size 0", "--size is 0, past"),
        ("--workers 0", "--workers must be positive"),
        ("--method grid --grid-size 0", "--grid-size is 0, past"),
        ("--method bootstrap --m 0", "--m is 0, past"),
        ("--precision 0", "--precision must be positive"),
        ("--precision 1 -2 --precision-breaks 1", "--precision must be finite"),
        ("--precision 1 2 --precision-breaks 0", "--precision-breaks must be positive"),
        ("--prior exponential:median=0", "--prior exponential: median must be positive"),
        ("--prior piecewise:breaks=0,rates=1,1", "--prior piecewise: breaks must be positive"),
        ("--rmst -1", "--rmst: tau must be"),
        ("--given 1e300", "--given: given must be finite"),
        ("--given 1e300 --mean", "--given: given must be finite"),
        ("--method grid --mean", "so --method grid cannot draw it. Use --method exact, or a"),
        ("--weights w --method grid", "--method grid cannot be used with weights"),
        ("--cluster g --group g", "give both columns as --cluster."),
        ("--group g --adjust w --where g=a", "--adjust makes groups alike"),
        ("--group w --wins 1", "but there are 4. Pick two with --where."),
    ],
)
def test_the_librarys_refusals_name_flags(tmp_path, capsys, options, expected):
    (path := tmp_path / "d.csv").write_text("t,e,g,w\n1,1,a,1\n2,0,a,2\n3,1,b,3\n4,0,b,4\n")
    assert main([str(path), "--time", "t", "--event", "e", *options.split()]) == 2
    assert expected in capsys.readouterr().err


@pytest.mark.parametrize(
    ("message", "python", "command"),
    [
        (Message("`foo_bar` is {:,}", 1000), "foo_bar is 1,000", "--foo-bar is 1,000"),
        (mention("horizon") + " is 0", "horizon is 0", "--plot-horizon is 0"),
        (Message("Pass `entry=`."), "Pass entry=.", "Pass --entry."),
        (Message("`method='exact'`"), "method='exact'", "--method exact"),
        (Message("`id={!r}`", "a b"), "id='a b'", "--id 'a b'"),
        (Message("`na={!r}`", [-1, ""]), "na=[-1, '']", "--na=-1 --na ''"),
        (Message("`event_value=2`"), "event_value=2", "--event 'the end'=2"),
        (Message("{}, {!r}", "`m`", "{}"), "`m`, '{}'", "`m`, '{}'"),
        ("{} " + Message("<{}>", Message("`m`")) + " `m`", "{} <m> `m`", "{} <--m> `m`"),
        (joined(["a", "", Message("`m`")], ", "), "a, m", "a, --m"),
        (remedy("choose_pair", "Pick."), "Pick.", "Pick two with --where."),
    ],
)
def test_each_front_end_has_its_own_spelling(message, python, command):
    for one in message, pickle.loads(pickle.dumps(message)), copy.deepcopy(message):
        assert (one, with_flags(one, "the end")) == (python, command)


@pytest.mark.parametrize(
    ("subject", "expected"),
    [("--id", "--adjust makes the groups alike"), ("--cluster", "which --adjust cannot allow for")],
)
def test_a_change_of_group_names_the_flag(tmp_path, capsys, subject, expected):
    rows = (f"{i},0,{i + 1},0,a,{i % 7}\n{i},{i + 1},{i + 9},1,b,{i % 7}\n" for i in range(30))
    (path := tmp_path / "d.csv").write_text("k,start,t,e,g,x\n" + "".join(rows))
    options = f"--time t --event e --entry start --group g --adjust x --size 50 {subject} k"
    main([str(path), *options.split()])
    assert expected in capsys.readouterr().err


def test_an_error_keeps_its_flags_through_notes_and_pickling():
    with pytest.raises(DataError, match='missing="drop"') as caught:
        bs.fit([1, 2, None], [1, 0, 1])
    for error in caught.value, ValueError(message_of(caught.value)):
        error.add_note(Message("Or lower `size`."))
        said = explained(pickle.loads(pickle.dumps(error)), "e")
        assert said.endswith("with --missing drop. Or lower --size.")
        assert type(str(error)) is str
    assert caught.value.advises("missing")
    assert not caught.value.with_remedy('Never use missing="drop".').advises("missing")


def test_a_warning_keeps_its_flags():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warn(Message("Raise `m`."))
    assert str(caught[0].message) == "Raise m."
    assert with_flags(message_of(caught[0].message), "e") == "Raise --m."


def calls_of(function):
    for path in Path(bs.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == function:
                yield f"{path}:{node.lineno}", node.args


def test_every_template_is_a_literal_with_a_field_for_each_value():
    for place, (template, *values) in calls_of("Message"):
        assert isinstance(template, ast.Constant), place
        fields = [one[1] for one in Formatter().parse(template.value) if one[1] is not None]
        assert fields == [""] * len(values), place
        assert template.value.count("`") % 2 == 0, place


def test_the_command_has_words_for_every_named_remedy():
    assert {arguments[0].value for _, arguments in calls_of("remedy")} == REMEDIES.keys()
