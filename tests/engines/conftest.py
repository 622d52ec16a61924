import pytest

from chemrx.engines.compiled import program


def _engine_name(kind, monkeypatch):
    """`tree` is the compiled engine with the loop that it keeps for large models."""
    if kind == "tree":
        monkeypatch.setattr(program, "SCANNED", 0)
        monkeypatch.setattr(program, "SCANNED_WITH_INPUT", 0)
    return "roadrunner" if kind == "roadrunner" else "compiled"


@pytest.fixture(params=["scan", "tree", "roadrunner"])
def name(request, monkeypatch):
    return _engine_name(request.param, monkeypatch)


@pytest.fixture(params=["scan", "tree"])
def compiled(request, monkeypatch):
    return _engine_name(request.param, monkeypatch)
