import pytest

pytest.register_assert_rewrite("model_kinds")

from model_kinds import KINDS  # noqa: E402


@pytest.fixture(params=KINDS)
def kind(request):
    return KINDS[request.param]


@pytest.fixture
def model(kind):
    """A model or `Groups`, made afresh so that no check sees what another has cached in it."""
    return kind.make()
