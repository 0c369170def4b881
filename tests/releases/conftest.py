import pytest

from tests.releases.released import RELEASES, Release


@pytest.fixture(scope="session", params=RELEASES)
def release(request, tmp_path_factory):
    return Release(request.param, tmp_path_factory.mktemp("release"))


def pytest_collection_modifyitems(items):
    """Drop a test that is `only_of` one release for the other releases. A skip would fail in CI."""
    for item in list(items):
        if (mark := item.get_closest_marker("only_of")) and item.callspec.params["release"] not in mark.args:
            items.remove(item)
