import pytest

from csemtk.store import creation
from tests.store import tiny


@pytest.fixture
def chunks_of_eight_draws(monkeypatch):
    monkeypatch.setattr(creation, "_CHUNK_BYTES", tiny.EIGHT_DRAWS)
