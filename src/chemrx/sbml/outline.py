"""Which model of an Antimony file is meant, and what Antimony would drop without a word."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path

from chemrx import limits
from chemrx.errors import ChemrxError, Finding
from chemrx.sbml.statements import OUTSIDE, Statement

_HEADERS = ("model", "main model")
_NAMED = ("reaction", "event", "submodel")
# What a later statement about the same id takes the place of.
_REPLACES = {
    "value": ("value", "reaction"),
    "rule": ("value", "rule", "reaction"),
    "rate rule": ("rate rule",),
    "reaction": ("value", "rule"),
    "compartment": ("compartment",),
    "unit": ("unit",),
}


class Outline:
    """The statements of a file, which comes last, and of all that it imports."""

    def __init__(self, files: Mapping[Path, list[Statement]]) -> None:
        self.top = list(files)[-1]
        self.scopes: dict[str, list[Statement]] = defaultdict(list)
        for statement in (s for found in files.values() for s in found):
            self.scopes[statement.scope].append(statement)
        self.models = {s.name: s for found in files.values() for s in found if s.kind in _HEADERS}
        self.own = [header for header in self.models.values() if header.file == self.top]
        self.loose = [s for s in self.scopes[OUTSIDE] if s.kind not in ("unit", "note")]
        self.main = self._main()
        self.used = self._parts(self.main)

    def _main(self) -> str:
        """The file's own model comes before any that it imports, starred or not."""
        outside = self._parts(OUTSIDE)
        if any(s.file == self.top for s in self.loose) and not self.own:
            return OUTSIDE
        headers = self.own or list(self.models.values())
        starred = [header for header in headers if header.kind == "main model"]
        if not headers or (self.loose and not self.own and not starred):
            return OUTSIDE
        if starred:
            return OUTSIDE if starred[-1].name in outside else starred[-1].name
        return OUTSIDE if any(h.name in outside for h in headers) else headers[-1].name

    def _parts(self, scope: str) -> list[str]:
        """A scope, and every model that it holds an instance of."""
        found = [scope]
        for name in found:
            calls = (s.body for s in self.scopes[name] if s.kind == "submodel")
            called = dict.fromkeys(call.partition("(")[0].strip() for call in calls)
            found += (model for model in called if model in self.models and model not in found)
        return found

    def reactions(self) -> int:
        """How many the main model has, with those of each instance of a submodel."""
        counts: dict[str, int] = {}
        # A model is defined before it is used.
        for scope in (*self.models, OUTSIDE):
            own = self.scopes[scope]
            called = (s.body.partition("(")[0].strip() for s in own if s.kind == "submodel")
            counts[scope] = sum(s.kind == "reaction" for s in own)
            counts[scope] += sum(counts.get(model, 0) for model in called)
        return counts[self.main]

    def findings(self) -> Iterator[Finding]:
        """An error for chemistry that would be lost, and a warning for what may be meant."""
        yield from self._stars()
        yield from self._outside()
        yield from self._unused()
        for scope in self.used:
            yield from _repeated(self.scopes[scope])
            yield from _joined(self.scopes[scope])

    def _stars(self) -> Iterator[Finding]:
        starred = [header for header in self.own if header.kind == "main model"]
        for other, last in itertools.pairwise(starred):
            if other.name not in self.used:
                problem = (
                    f"'{last.name}' is marked as the main model, and so is '{other.name}' on "
                    f"{other.place(last)}."
                )
                yield finding(last, problem, "Keep one star.")

    def _outside(self) -> Iterator[Finding]:
        if self.main == OUTSIDE:
            return
        # An imported file may end in a trial of its own models.
        libraries = {header.file for header in self.models.values()} - {self.top}
        places = {(s.file, s.line): s for s in reversed(self.loose)}
        for file in dict.fromkeys(s.file for s in self.loose):
            first, *rest = (s for s in reversed(places.values()) if s.file == file)
            more = f" So would {len(rest)} more, up to line {rest[-1].line}." if rest else ""
            problem = f"this line is outside the model '{self.main}', and would be ignored.{more}"
            mend = "Move it between `model` and `end`, or remove it."
            yield finding(first, problem, mend, warning=file in libraries)

    def _unused(self) -> Iterator[Finding]:
        files = {self.models[name].file for name in self.used if name in self.models}
        chemistry = any(
            s.kind in (*_NAMED, "rate rule", "rule") for n in self.used for s in self.scopes[n]
        )
        unused = [header for name, header in self.models.items() if name not in self.used]
        # A library may well hold more than is needed, so it gets one finding if nothing is.
        idle = {h.file: h for h in unused if h.file not in files and h.file != self.top}
        for header in (*idle.values(), *(h for h in unused if h in self.own and h.kind == "model")):
            mend = f"To include it, write `part: {header.name}()`"
            if self.main == OUTSIDE and not chemistry and self.loose:
                problem = f"this line would be the whole model, and '{header.name}' be ignored."
                yield finding(self.loose[-1], problem, f"{mend}, and set its values as `part.k`.")
            else:
                runs = "what is outside it" if self.main == OUTSIDE else f"'{self.main}'"
                problem = f"the model '{header.name}' is not used: only {runs} is read."
                alone = ", or to run it alone, give it the star" if header.file == self.top else ""
                yield finding(header, problem, f"{mend}{alone}.", warning=True)


def check_reactions(count: int, path: Path) -> None:
    """Refuse a model past the limit."""
    if count > limits.REACTIONS:
        raise ChemrxError(f"{path}: it has more than the limit of {limits.REACTIONS:,} reactions.")


def finding(statement: Statement, problem: str, mend: str, warning: bool = False) -> Finding:
    """A finding at a statement's line."""
    file, line = str(statement.file), statement.line
    return Finding(problem, mend, file, line, "warning" if warning else "error")


def _repeated(scope: list[Statement]) -> Iterator[Finding]:
    seen: dict[tuple[str, str], Statement] = {}
    unnamed = dict.fromkeys(_NAMED, 0)
    for statement in scope:
        kind, name = statement.kind, statement.name
        if kind in _NAMED and not name:
            name, unnamed[kind] = _next_id(kind, unnamed[kind], seen)
        if kind in _NAMED and (first := seen.get((kind, name))):
            problem = (
                f"two {kind}s have the id '{name}', on {first.place(statement)} and on line "
                f"{statement.line}, so one would be lost."
            )
            yield finding(statement, problem, "Give each an id of its own.")
        for earlier in filter(None, (seen.get((k, name)) for k in _REPLACES.get(kind, ()))):
            # To replace what is imported is the usual way to vary a model.
            same = (earlier.kind, _bare(earlier.body)) == (kind, _bare(statement.body))
            if earlier.body and not same and earlier.file == statement.file:
                what = "rate law" if earlier.kind == "reaction" else earlier.kind
                problem = f"this replaces the {what} that '{name}' is given on line {earlier.line}."
                yield finding(statement, problem, "Keep one of the two.", warning=True)
        seen[kind, name] = statement


def _next_id(kind: str, index: int, seen: Mapping[tuple[str, str], Statement]) -> tuple[str, int]:
    """The id that Antimony makes up, which a later statement may take too, and the next index."""
    stem = {"reaction": "_J", "event": "_E", "submodel": "_sys"}[kind]
    while (kind, f"{stem}{index}") in seen:
        index += 1
    return f"{stem}{index}", index + 1


def _joined(scope: list[Statement]) -> Iterator[Finding]:
    """`a is b` keeps the value of b alone."""
    values = {s.name: s for s in scope if s.kind in ("value", "rule") and s.body}
    for alias in (s for s in scope if s.kind == "alias"):
        first, second = values.get(alias.name), values.get(alias.body)
        if first and second and _bare(first.body) != _bare(second.body):
            problem = (
                f"'{first.name}' and '{second.name}' are made one, but have two values, on "
                f"{first.place(alias)} and on {second.place(alias)}."
            )
            yield finding(alias, problem, "Keep one of the two.", warning=True)


def _bare(text: str) -> str:
    return re.sub(r"\s", "", text)
