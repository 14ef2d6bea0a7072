"""Pipes, network drives and files in use, made to behave as they do on Windows."""

import errno
import io
import os
import shlex
import sys
from pathlib import Path

import pytest

import betastacy as bs
from betastacy._cli import main

LINE = "new.csv --time t --event e --size 8"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"new.csv": "t,e\n1,1\n2,0\n", "old.csv": "t,e\n3,1\n4,0\n"}.items():
        Path(name).write_text(text)
    for name in "a.txt", "b.txt":
        Path(name).write_text("old")


def run(options, line=LINE):
    return main(shlex.split(f"{line} {options}"))


class Failing(io.StringIO):
    def __init__(self, code):
        super().__init__()
        self.code = code

    def write(self, text):
        raise OSError(self.code, os.strerror(self.code))


@pytest.mark.parametrize("code", [errno.EINVAL, errno.EPIPE])
@pytest.mark.parametrize("streams", [["stdout"], ["stderr"], ["stdout", "stderr"]], ids=str)
def test_a_closed_pipe_keeps_the_files(monkeypatch, code, streams):
    for stream in streams:
        monkeypatch.setattr(sys, stream, Failing(code))
    warned = "--size 8 --format csv --save-draws a.txt"
    assert run(warned) == (141 if "stdout" in streams else 0)
    assert Path("a.txt").read_text().count("\n") == 9
    assert run("--group absent") == 2


def test_a_full_disk_is_not_a_closed_pipe(monkeypatch):
    monkeypatch.setattr(sys, "stdout", Failing(errno.ENOSPC))
    assert run("--save-draws a.txt") == 2
    assert Path("a.txt").read_text() == "old"


class TestOnANetworkDrive:
    @pytest.fixture(autouse=True)
    def _no_file_numbers(self, monkeypatch):
        def stat(*arguments, real=os.stat, **keywords):
            kind, (fields, named) = real(*arguments, **keywords).__reduce__()
            return kind((fields[0], 0, *fields[2:]), named)

        monkeypatch.setattr(os, "stat", stat)

    def test_different_files_differ(self, monkeypatch):
        assert run("--history old.csv --output a.txt --save-draws b.txt") == 0
        with open("log", "w") as log, open("new.csv") as data:
            monkeypatch.setattr(sys, "stdout", log)
            monkeypatch.setattr(sys, "stdin", data)
            assert run("--save-draws a.txt", LINE.replace("new.csv", "-")) == 0
            bs.save(bs.fit([1]), "b.txt")

    @pytest.mark.parametrize(
        ("options", "words"),
        [
            ("--output ./new.csv", "would overwrite the input"),
            ("--history ./new.csv", "the file of new data"),
            ("--history old.csv --output ./old.csv", "also the file of --output"),
        ],
    )
    def test_one_file_is_one(self, capsys, options, words):
        assert run(options) == 2
        assert words in capsys.readouterr().err

    def test_a_redirected_file_is_known(self, monkeypatch, capsys):
        with open("new.csv") as data:
            monkeypatch.setattr(sys, "stdin", data)
            assert run("--output new.csv", LINE.replace("new.csv", "-")) == 2
        assert "would overwrite the input" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["a.txt", "b.txt"])
@pytest.mark.parametrize("read_only", [False, True])
def test_a_file_in_use_leaves_nothing_behind(monkeypatch, name, read_only):
    """It cannot be replaced or removed under any of its names, and nor can a read-only file."""
    before, held = sorted(os.listdir()), os.stat(name)

    def guarded(call):
        def attempt(*paths):
            found = os.stat(paths[-1])
            if os.path.samestat(found, held) or not found.st_mode & 0o200:
                raise PermissionError(errno.EACCES, "Access is denied")
            call(*paths)

        return attempt

    os.chmod(name, 0o444 if read_only else 0o644)
    with monkeypatch.context() as patch:
        patch.setattr(os, "access", lambda *_: True)
        patch.setattr(os, "replace", guarded(os.replace))
        patch.setattr(os, "remove", guarded(os.remove))
        with pytest.raises(PermissionError, match=name):
            bs.save(bs.fit([1]), name)
        assert run("--save-draws a.txt --output b.txt") == 2
    assert sorted(os.listdir()) == before
    assert Path("a.txt").read_text() == Path("b.txt").read_text() == "old"
