"""Read config files."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from chemrx import limits
from chemrx.config.base import leaves
from chemrx.config.marks import mark_findings
from chemrx.config.root import Config
from chemrx.config.validation import KeyFinding, merged
from chemrx.errors import Finding, InvalidInput, enforce
from chemrx.support.files import read_text

_NULLS = ("", "~", "null", "Null", "NULL", "None")


def load_config(
    path: str | Path | Sequence[Path] | None = None, overrides: Mapping[str, Any] | None = None
) -> Config:
    """Read the defaults, then the YAML files, then the overrides.

    Args:
        path: a file, or several in order. Paths in the config are relative to the last file, or
            to the current folder without one.
        overrides: values by nested or dotted keys. Numbers may be strings.

    Returns:
        The validated config.
    """
    return read_settings(path, overrides).config()


@dataclasses.dataclass(frozen=True)
class Settings:
    """What a user wrote, before it is validated, and where."""

    values: dict[str, Any]
    places: dict[str, tuple[str, int | None]]
    """The file and line of each dotted key."""
    file: Path | None

    def config(self) -> Config:
        """The validated config, or else every problem at its place."""
        folder = self.file.resolve().parent if self.file else Path.cwd()
        try:
            return Config.from_values(self.values, folder)
        except InvalidInput as error:
            raise InvalidInput(map(self.placed, error.findings)) from None

    def placed(self, finding: Finding) -> Finding:
        """A finding at the line of the key that it is about, or of the nearest one above."""
        key = finding.key if isinstance(finding, KeyFinding) else finding.problem.partition(":")[0]
        while key and key not in self.places:
            key = key.rpartition(".")[0]
        file, line = self.places[key] if key else (str(self.file or "") or None, None)
        return dataclasses.replace(finding, file=file, line=line)


def read_settings(
    path: str | Path | Sequence[Path] | None = None, overrides: Mapping[str, Any] | None = None
) -> Settings:
    """The first half of `load_config`."""
    paths = [Path(path)] if isinstance(path, str | Path) else list(path or ())
    values: dict[str, Any] = {}
    places: dict[str, tuple[str, int | None]] = {}
    for file in paths:
        document = _Document(read_text(file, limits.CONFIG_BYTES), str(file))
        if not isinstance(document.values, dict | None):
            raise InvalidInput([Finding("a config must hold `key: value` lines.", file=str(file))])
        values = merged(values, document.values or {})
        places |= {key: (str(file), line) for key, line in document.lines.items()}
    given = merged({}, _with_nulls(overrides or {}))
    typed = dict(leaves(given))
    places = {k: place for k, place in places.items() if k.rpartition(".")[0] not in typed}
    places |= dict.fromkeys(typed, ("override", None))
    return Settings(merged(values, given), places, paths[-1] if paths else None)


def parse_value(text: str, origin: str) -> Any:
    """One YAML value typed on a command line."""
    return _Document(text, origin).values


def _with_nulls(value: Any) -> Any:
    """Snakemake hands over nested `--config` values as strings, null included."""
    if isinstance(value, Mapping):
        return {key: _with_nulls(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_nulls(item) for item in value]
    return None if isinstance(value, str) and value in ("", "~", "null") else value


class _Document:
    """YAML whose scalars stay strings, since YAML 1.1 misreads `5e-3`, `010` and `no`."""

    def __init__(self, text: str, name: str) -> None:
        self.lines: dict[str, int] = {}
        self._name = name
        self._count = 0
        text = text.replace("\N{NO-BREAK SPACE}", " ")
        text = "\n".join(line.rstrip() for line in text.split("\n")).expandtabs(2)
        try:
            node = yaml.compose(text, Loader=yaml.BaseLoader)
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line + 1 if error.problem_mark else None
            mend = "Check the indentation, brackets and colons."
            raise self._error(f"not valid YAML: {error.problem}. {mend}", line) from None
        except yaml.YAMLError as error:
            raise self._error(f"not valid YAML: {error}.", None) from None
        except RecursionError:
            raise self._error(f"nested deeper than {limits.CONFIG_DEPTH} levels.", None) from None
        self.values = None if node is None else self._convert(node, ())

    def _error(self, problem: str, line: int | None) -> InvalidInput:
        return InvalidInput([Finding(problem, file=self._name, line=line)])

    def _convert(self, node: yaml.Node, path: tuple[str, ...]) -> Any:
        line = node.start_mark.line + 1
        self._count += 1
        if len(path) > limits.CONFIG_DEPTH:
            raise self._error(f"nested deeper than {limits.CONFIG_DEPTH} levels.", line)
        if self._count > limits.CONFIG_VALUES:
            raise self._error(f"more than the limit of {limits.CONFIG_VALUES:,} values.", line)
        self.lines.setdefault(".".join(path), line)
        if isinstance(node, yaml.ScalarNode):
            plain_null = node.style is None and node.value in _NULLS
            # `design: None` names the design, though `None` elsewhere is Python's null.
            return None if plain_null and path[-1:] != ("design",) else node.value
        assert isinstance(node, yaml.CollectionNode)
        enforce(mark_findings(node, ".".join(path), self._name))
        if isinstance(node, yaml.SequenceNode):
            return [self._convert(item, (*path, str(i))) for i, item in enumerate(node.value)]
        result: dict[str, Any] = {}
        for key, value in node.value:
            line = key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarNode):
                raise self._error("a key must be a plain name.", line)
            inner = (*path, key.value)
            if key.value in result:
                raise self._error(f"{'.'.join(inner)} is given twice. Keep one.", line)
            self.lines[".".join(inner)] = line
            result[key.value] = self._convert(value, inner)
        return result
