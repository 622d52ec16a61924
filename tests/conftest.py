import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from hypothesis import settings

from chemrx.config import load_config
from chemrx.support.resources import bundle

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"
BASIC_FILES = ("receiver.ant", "receptor.ant", "hill_filter.ant", "annihilation.ant")


def pytest_collection_modifyitems(items):
    """Start with the slow folders, so that no worker ends long after the rest."""
    slow = ("workflow", "promoter", "studies", "install", "released", "tutorial")
    items.sort(key=lambda item: item.path.parent.name not in slow)


@pytest.fixture(scope="session")
def shared():
    """Look up outside material by name, and skip the test where it is absent."""

    def find(name):
        if not (SHARED / name).exists():
            pytest.skip(f"needs ../shared/{name}, which is not part of the project")
        return SHARED / name

    return find


@pytest.fixture(scope="session")
def cases():
    """The folder of the project's own small inputs."""
    return Path(__file__).parent / "cases"


@pytest.fixture
def study(tmp_path):
    """The config of a folder with the paper's four files, edited by (file, old, new)."""

    def make(values=None, *edits):
        (tmp_path / "models").mkdir(exist_ok=True)
        for name in {*BASIC_FILES, *(edit[0] for edit in edits)}:
            shutil.copy(bundle() / "models" / name, tmp_path / "models")
        for name, old, new in edits:
            file = tmp_path / "models" / name
            assert old in file.read_text()
            file.write_text(file.read_text().replace(old, new))
        (tmp_path / "config.yaml").write_text("receiver: {model: models/receiver.ant}\n")
        return load_config(tmp_path / "config.yaml", values)

    return make


@pytest.fixture
def in_lanes(monkeypatch):
    """A context in which vector lanes take even the least work. It lists the firings they make."""
    from chemrx.engines.compiled import lanes
    from chemrx.engines.compiled.engine import CompiledEngine

    if lanes.processor().lanes == 1:
        pytest.skip("this processor has no vector lanes")
    take = lanes.Lanes.take

    @contextmanager
    def context(width=None):
        def counted(self, jobs):
            take(lanes.Lanes(self._scan, self._biased, self._scalar, width or self._width), jobs)
            firings.append(sum(map(lanes._steps, jobs)))

        firings = []
        with monkeypatch.context() as patch:
            patch.setattr(CompiledEngine, "wants_lanes", property(lambda self: bool(self._lanes)))
            patch.setattr(lanes.Lanes, "take", counted)
            yield firings

    return context
