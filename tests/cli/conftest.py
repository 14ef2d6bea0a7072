"""Running the command on a file that the test writes."""

import json
import re
import shlex

import pytest
from refusals import the_error

from betastacy._cli import main


class Command:
    """After a run, `result` is its JSON and `said` is its standard error."""

    def __init__(self, path, capsys):
        self.path, self.capsys = path, capsys

    def output(self, content, options, status=0):
        self.content, self.options = content, options
        self.path.write_bytes(content.encode() if isinstance(content, str) else content)
        words = shlex.shlex(options, posix=True)
        words.whitespace_split, words.commenters, words.escape = True, "", ""  # for Windows's paths
        seen = main([str(self.path), *words, "--size", "8", "--seed", "1"])
        out, self.said = self.capsys.readouterr()
        assert seen == status, self.said
        return out

    def reads(self, content, options="--time time --event event"):
        """The subjects, the events and the last time, over all groups."""
        self.result = json.loads(self.output(content, f"{options} --format json"))
        groups = self.result["groups"]
        self.labels, self.reading = [g["group"] for g in groups], groups[0].get("reading", {})
        n, events, last = zip(*((g["n"], g["events"], g["last_time"]) for g in groups), strict=True)
        return sum(n), sum(events), pytest.approx(max(last))

    def refuses(self, content, options="--time time --event event"):
        assert self.output(content, options, status=2) == ""
        return the_error(self.said)

    def follows(self, hint, code=""):
        """Run again with the options that the last message gave, and `code` for its CODE."""
        found = re.search(hint, self.said)
        assert found, self.said
        return self.reads(self.content, f"{self.options} {found[0].replace('CODE', code)}")


@pytest.fixture
def command(tmp_path, capsys):
    return Command(tmp_path / "data", capsys)
