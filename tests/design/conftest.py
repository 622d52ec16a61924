import shutil

import pytest

from chemrx.config import load_config
from chemrx.resources import bundle

BASIC_FILES = ("receiver.ant", "receptor.ant", "hill_filter.ant", "annihilation.ant")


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
