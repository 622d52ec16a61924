import pytest

from chemrx.cli import main


@pytest.fixture
def study(tmp_path, monkeypatch):
    """A fresh study as the current folder. The result replaces text in one of its files."""
    main(["init", str(tmp_path / "a study")])
    monkeypatch.chdir(tmp_path / "a study")

    def edit(name, old, new):
        path = tmp_path / "a study" / name
        text = path.read_text(encoding="utf-8")
        assert old in text
        path.write_text(text.replace(old, new, 1), encoding="utf-8")
        return text[: text.index(old)].count("\n") + 1

    return edit
