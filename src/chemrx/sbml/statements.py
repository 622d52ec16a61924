"""Split Antimony text into statements, far enough to tell what each defines and where."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

TEXT = r'```.*?```|"[^"\n]*"'
# The scope of whatever stands outside every model, under Antimony's name for it.
OUTSIDE = "__main"

_NAME = r"[A-Za-z_][\w.]*"
_PIECE = re.compile(r"\bend\b|(?:(?!\bend\b)[^;\n])+")
_HEADER = re.compile(
    r"\s*(?:(?P<function>function)|model|module)\b\s*(?P<star>\*?)\s*(?P<name>\w+)\b"
    r'(?!\s*[."])\s*(?:\([^)]*\))?'
)
_LABEL = re.compile(rf"(?:\w+\s+)??({_NAME})(?:\s+in\s+{_NAME})?\s*:(?!=)\s*")
_DECLARATION = re.compile(
    rf"(?:(?:const|var|substanceOnly|species|compartment|formula)\s+)*\$?\s*({_NAME})"
    rf"(?:\s+in\s+({_NAME}))?(?:\s+has\s+[^=:']+?)?\s*(?:(:=|'\s*=|=(?!=))(.*))?$",
    re.S,
)
_ASSIGNS = {"=": "value", ":=": "rule", "'=": "rate rule"}


@dataclass(frozen=True)
class Statement:
    """One definition. A line such as `species A = 1, B = 2` holds several."""

    kind: str
    """model, main model, unit, reaction, event, submodel, value, rule, rate rule, compartment,
    alias, note, or other."""
    name: str
    body: str
    """A reaction's law, a submodel's call, a right side; with no quoted text."""
    scope: str
    file: Path
    line: int
    span: tuple[int, int]

    def place(self, seen_from: "Statement") -> str:
        """Its line, as a message about another statement names it."""
        return f"line {self.line}" + ("" if self.file == seen_from.file else f" of {self.file}")


def statements(code: str, file: Path) -> list[Statement]:
    """The statements of text without comments. Functions and imports are left out."""
    bare = re.sub(TEXT, lambda match: '"'.ljust(len(match[0])), code, flags=re.S)
    bare = re.sub(r"\\[ \t]*\n", lambda match: " " * len(match[0]), bare)
    found: list[Statement] = []
    scope: str | None = OUTSIDE
    line, counted, done = 1, 0, 0
    for piece in _PIECE.finditer(bare):
        start, end = piece.span()
        if start < done or piece[0].isspace():
            continue
        start += len(piece[0]) - len(piece[0].lstrip())
        line, counted = line + code.count("\n", counted, start), start
        if piece[0] == "end":
            scope = OUTSIDE
            continue
        if scope == OUTSIDE and (header := _HEADER.match(bare, start, end)):
            scope, start = None if header["function"] else header["name"], header.end()
            if scope:
                kind = "main model" if header["star"] else "model"
                found.append(Statement(kind, scope, "", scope, file, line, header.span()))
        text = bare[start:end].strip()
        if scope is None or not text or re.match(r"import\b", text):
            continue
        law = ""
        if re.search(r"[-=]>", text) and bare[end : end + 1] == ";":
            rest = _PIECE.match(bare, end + 1)
            law, done = (rest[0].strip(), rest.end()) if rest and rest[0] != "end" else ("", end)
        found += (Statement(*part, scope, file, line, (start, end)) for part in _parts(text, law))
    return found


def _parts(text: str, law: str) -> Iterator[tuple[str, str, str]]:
    label = _LABEL.match(text)
    name, rest = (label[1], text[label.end() :]) if label else ("", text)
    if '"' in text or re.match(rf"{_NAME}\.sboTerm\b", text):
        yield "note", "", ""
    elif unit := re.match(r"unit\s+(\w+)\s*=(.*)", text):
        yield "unit", unit[1], unit[2].strip()
    elif re.search(r"[-=]>", text):
        yield "reaction", name, law
    elif re.match(r"at\b", rest):
        yield "event", name, rest
    elif re.match(r"\w+\s*\(", rest):
        yield "submodel", name, rest
    elif alias := re.fullmatch(rf"({_NAME})\s+is\s+({_NAME})", text):
        yield "alias", alias[1], alias[2]
    else:
        yield "other", "", text
        for match in filter(None, map(_DECLARATION.match, _listed(text))):
            if match[2]:
                yield "compartment", match[1], match[2]
            if match[3]:
                yield _ASSIGNS["".join(match[3].split())], match[1], match[4].strip()


def _listed(text: str) -> Iterator[str]:
    """The parts between commas outside brackets."""
    depth = start = 0
    for mark in re.finditer(r"[(),]", text):
        depth += {"(": 1, ")": -1, ",": 0}[mark[0]]
        if mark[0] == "," and not depth:
            yield text[start : mark.start()].strip()
            start = mark.end()
    yield text[start:].strip()
