"""Fixtures for the tests that run the built program as a user does."""
import pytest

pytest.register_assert_rewrite("api")

from postgres import Cluster  # noqa: E402
from program import scratch  # noqa: E402
from rehearsal import Module  # noqa: E402
from relay import Relay  # noqa: E402
from service import dev  # noqa: E402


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
