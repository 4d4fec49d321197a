import pytest

from stringwise.controllers import registry


@pytest.fixture
def own_registry(monkeypatch):
    """Keeps a stored controller file's law from the other tests."""
    monkeypatch.setattr(registry, "_registered", dict(registry._registered))
