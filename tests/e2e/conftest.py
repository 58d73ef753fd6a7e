"""Fixtures for the tests that run the built program as a user does."""
import time

import pytest

pytest.register_assert_rewrite("api")

from clocks import DAY, MINUTE  # noqa: E402
from postgres import Cluster  # noqa: E402
from program import scratch  # noqa: E402
from rehearsal import Module  # noqa: E402
from relay import Relay  # noqa: E402
from service import dev  # noqa: E402

# Workers take the files in order, and a long one that starts last keeps the others waiting.
LONGEST_FILES = ("test_faults", "test_town", "test_meter_safety", "test_seal", "test_clocks", "test_pool",
                 "test_readiness")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.stem not in LONGEST_FILES)


@pytest.fixture(autouse=True)
def clear_of_midnight():
    """Daily limits begin again at midnight in UTC, so no test starts in the minute before it."""
    if (left := DAY - time.time() % DAY) < MINUTE:
        time.sleep(left)


@pytest.fixture
def folder():
    with scratch() as path:
        yield path


@pytest.fixture(scope="session")
def cluster():
    with scratch() as home, Cluster(home / "postgres") as running:
        yield running


@pytest.fixture
def database(cluster):
    """The URL of a new, empty database."""
    url = cluster.new_database()
    yield url
    cluster.drop_database(url)


@pytest.fixture
def link(cluster):
    """A relay to the cluster."""
    with Relay(cluster.port) as relay:
        yield relay


@pytest.fixture
def harsh_modules(monkeypatch):
    monkeypatch.setattr(Module, "is_harsh", True)


@pytest.fixture(scope="module")
def service(cluster):
    """`stsvend dev`, shared by the tests of one file."""
    with scratch() as home, dev(home, database=cluster.new_database()) as running:
        yield running


@pytest.fixture
def client(service):
    """Signed in with every role, and with no TID used."""
    signed_in = service.thrift()
    signed_in.ctsResetTidList("*")
    return signed_in
