import pytest

import betastacy as bs


@pytest.fixture
def path(tmp_path):
    return tmp_path / "thing.betastacy"


@pytest.fixture
def reloaded(path):
    def through_a_file(thing):
        bs.save(thing, path)
        return bs.load(path)

    return through_a_file
