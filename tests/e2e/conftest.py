"""Fixtures for the tests that run the built program as a user does."""
import pathlib
import shutil
import tempfile

import pytest


@pytest.fixture
def folder():
    """A scratch folder with a short path, which PostgreSQL's own user can enter."""
    path = pathlib.Path(tempfile.mkdtemp(prefix="stsvend-"))
    path.chmod(0o755)
    yield path
    shutil.rmtree(path)
