"""How chemrx reports bad input."""

import difflib
import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

log = logging.getLogger("chemrx")


class ChemrxError(Exception):
    """Bad input, or a request that cannot be met exactly. The message names cause and mend."""


@dataclass(frozen=True)
class Finding:
    """One problem in a model or a config."""

    problem: str
    mend: str = ""
    file: str | None = None
    line: int | None = None
    severity: Literal["error", "warning"] = "error"

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line) if part)
        text = " ".join(part for part in (self.problem, self.mend) if part)
        return f"{place}: {text}" if place else text


class InvalidInput(ChemrxError):
    """One or more findings that stop the work."""

    def __init__(self, findings: Iterable[Finding]) -> None:
        self.findings = list(findings)
        super().__init__(self.findings)

    def __str__(self) -> str:
        return "\n".join(map(str, self.findings))


def enforce(findings: Iterable[Finding]) -> None:
    """Log the warnings among `findings`, and raise all the errors at once."""
    errors = []
    for finding in dict.fromkeys(findings):
        if finding.severity == "error":
            errors.append(finding)
        else:
            log.warning("%s", finding)
    if errors:
        raise InvalidInput(errors)


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name that `word` most resembles, ignoring letter case."""
    others = [name for name in known if name != word]
    folded = {name.lower(): name for name in reversed(others)}
    matches = difflib.get_close_matches(word.lower(), folded, n=1, cutoff=cutoff)
    return folded[matches[0]] if matches else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that points from an unknown name to the known ones."""
    names = list(known)
    if match := nearest(word, names):
        return f"Did you mean '{match}'?"
    return f"Known names: {', '.join(names[:30])}{', …' if len(names) > 30 else ''}."


@contextmanager
def without_warnings() -> Iterator[None]:
    """For workers that repeat checks whose warnings the user has already had."""
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)
