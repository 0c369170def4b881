import os

import pytest
from django.conf import settings
from xdist.scheduler import LoadFileScheduling

from somnarium.analyses import ANALYSES
from somnarium_web.services.postgres import embedded_postgres
from somnarium_web.services.valkey import embedded_valkey

# Real processes, and the files of whole studies that take a minute or more.
SLOW = (
    *("browser/", "faults/", "releases/", "web/exchange/", "web/questions/", "web/runs/test_runs"),
    *("web/site/test_access", "engine/analyses/test_distribution_study", "engine/analyses/test_staging"),
)


@pytest.fixture(scope="session")
def django_db_modify_db_settings():
    """pytest-django makes its database in a real embedded PostgreSQL, beside a real queue."""
    folder = settings.DATA_FOLDER
    folder.create()
    with folder.locked() as lock, embedded_postgres(folder, lock), embedded_valkey(folder, lock):
        yield


@pytest.fixture(scope="session")
def compiled_kernels():
    """So that a server's workers find them in numba's cache, as on any start but the first."""
    for analysis in ANALYSES.values():
        analysis.warm_up()


class _ByServer(LoadFileScheduling):
    """A file's tests share a process, and so do all in the browser, which have one server."""

    def _split_scope(self, nodeid):
        return "browser" if nodeid.startswith("tests/browser/") else super()._split_scope(nodeid)


def pytest_xdist_make_scheduler(config, log):
    return _ByServer(config, log)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Marks what is slow. The slowest go first, so that no process is left alone with them."""
    for item in items:
        if item.nodeid.removeprefix("tests/").startswith(SLOW):
            item.add_marker(pytest.mark.slow)
    items.sort(key=lambda item: {"browser": 0, "faults": 1}.get(item.path.parent.name, 2))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI a missing browser or data folder is a failure. Elsewhere it is a skip with its reason."""
    report = yield
    if report.skipped and os.environ.get("CI") == "true":
        report.outcome, report.longrepr = "failed", f"Nothing may be skipped in CI: {report.longrepr}"
    return report
