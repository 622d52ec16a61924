"""The only module that touches Antimony's global state."""

import re
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

from chemrx import limits
from chemrx.errors import ChemrxError, Finding, InvalidInput, enforce
from chemrx.sbml.expressions import too_large
from chemrx.sbml.outline import Outline, check_reactions
from chemrx.sbml.statements import TEXT, Statement, statements
from chemrx.sbml.unit_statements import in_singular, mixed_units, with_units
from chemrx.support.files import read_text

_LOCK = threading.Lock()
_SYNTAX_ERRORS = 10
_STRUCTURE = re.compile(r"\b(model|module|function|end|unit)\b|\\\s*$|```")
_KEYWORD_AS_NAME = re.compile(
    r"(?<![\w.])(DNA|gene|operator|event|reaction|area|length|volume|substance|extent)"
    r"(?=\s*(?:[-+*/^=:;,)]|$))"
)
_COMMENT_OR_TEXT = re.compile(rf"(?P<comment>/\*.*?\*/|(?://|#)[^\n]*)|{TEXT}", re.S)
_IMPORT_OR_TEXT = re.compile(rf'\bimport\s+"(?P<file>[^"\n]*)"|{TEXT}', re.S)


def is_xml(text: str) -> bool:
    """Whether a model's text is SBML rather than Antimony."""
    return text.lstrip().startswith("<")


def as_utf8_xml(text: str) -> str:
    """Decoded XML, with its declaration of another encoding replaced."""
    body = re.sub(r"\A\s*<\?xml[^>]*\?>", "", text)
    return '<?xml version="1.0" encoding="UTF-8"?>' + body


def without_comments(text: str) -> str:
    """Antimony text with its comments blanked, so that every line keeps its number."""

    def blank(match: re.Match[str]) -> str:
        return " " + "\n" * match[0].count("\n") if match["comment"] else match[0]

    return _COMMENT_OR_TEXT.sub(blank, text).replace("\N{NO-BREAK SPACE}", " ")


def arrows(text: str) -> int:
    """How many reactions are written out in Antimony text."""
    return len(re.findall(r"[-=]>", _COMMENT_OR_TEXT.sub(" ", text)))


def ports_of(text: str) -> set[str]:
    """The names that a module takes from whatever imports it, and so need not define itself."""
    header = r"^\s*(?:model|module)\s+(\*?)\s*\w+\s*(?:\(([^)]*)\))?"
    headers = [] if is_xml(text) else re.findall(header, without_comments(text), re.M)
    if not headers or any(main for main, _ in headers):
        return set()
    return set(re.findall(r"\w+", headers[-1][1]))


def gather(text: str, path: Path) -> dict[Path, str]:
    """The text of `path` and of all it imports, each file after those that it imports."""
    sources: dict[Path, str] = {}

    def visit(file: Path, content: str, chain: tuple[Path, ...]) -> None:
        if len(sources) + len(chain) > limits.MODEL_FILES:
            raise ChemrxError(f"{path}: it imports more than {limits.MODEL_FILES} files.")
        code = "" if is_xml(content) else without_comments(content)
        for match in _IMPORT_OR_TEXT.finditer(code):
            if match["file"] is None:
                continue
            target, line = _imported(file, match), code.count("\n", 0, match.start()) + 1
            if target in chain:
                problem = f"importing '{match['file']}' makes a circle."
                raise InvalidInput([Finding(problem, "Remove one import.", str(file), line)])
            if not target.is_file():
                problem = f"the imported file '{match['file']}' does not exist."
                mend = f"Imports are relative to {file.parent}."
                raise InvalidInput([Finding(problem, mend, str(file), line)])
            if target not in sources:
                visit(target, read_text(target, limits.MODEL_BYTES), (*chain, target))
        sources[file] = content

    visit(path, text, (path.resolve(),))
    return sources


def flatten(sources: dict[Path, str]) -> str:
    """Flat SBML for the last of `sources`, which come from `gather`.

    Antimony reads only plain files and looks for imports in the current folder. So it gets clean
    copies, one at a time, which also pins a syntax error to the file that has it.
    """
    findings: list[Finding] = []
    sources = {
        file: text if is_xml(text) else in_singular(without_comments(text), file)
        for file, text in sources.items()
    }
    outline = Outline({file: _statements(text, file) for file, text in sources.items()})
    check_reactions(outline.reactions(), outline.top)
    with tempfile.TemporaryDirectory() as folder, _session() as antimony:
        copies = {file.resolve(): Path(folder, f"{i}.txt") for i, file in enumerate(sources)}
        broken: set[Path] = set()
        for file, text in sources.items():
            problems: list[Finding] = []
            imports: set[Path] = set()
            if is_xml(text):
                # Antimony drops a compartment with this term, though species still refer to it.
                code = as_utf8_xml(text).replace('sboTerm="SBO:0000410"', "")
            else:
                problems = list(_unreadable(text, file))
                code, imports = _redirected(with_units(text, file, outline), file, copies)
            copy = copies[file.resolve()]
            readable = not imports & broken and _load(antimony, code, copy, file, problems)
            if not readable:
                broken.add(file.resolve())
            findings += sorted(problems, key=lambda finding: finding.line or 0)
        if findings:
            raise InvalidInput(findings)
        sbml = antimony.getSBMLString(outline.main)
        if not sbml:
            raise InvalidInput([_syntax_error(antimony.getLastError(), file, folder)])
        enforce([*outline.findings(), *mixed_units(outline, partial(_flat_text, antimony))])
        return str(sbml)


def _statements(text: str, file: Path) -> list[Statement]:
    if not is_xml(text):
        return statements(text, file)
    name = re.search(r"""<model\b[^>]*?\sid=["'](\w+)""", text)
    return [Statement("main model", name[1], "", name[1], file, 1, (0, 0))] if name else []


def _flat_text(antimony: Any, code: str) -> str:
    antimony.loadAntimonyString(code)
    return str(antimony.getSBMLString(antimony.getMainModuleName()))


def _load(antimony: Any, code: str, copy: Path, file: Path, problems: list[Finding]) -> bool:
    """Have Antimony read `code`, and add to `problems`. Returns whether it read it in the end.

    It stops at the first error. So a bad line is left out and the rest is tried again, unless the
    lines around it depend on it.
    """
    lines = code.split("\n")
    bad = [finding.line for finding in problems]
    while len(problems) <= _SYNTAX_ERRORS:
        for line in bad:
            if not line or line > len(lines) or not _stands_alone(lines[line - 1]):
                return False
        lines = ["" if number in bad else line for number, line in enumerate(lines, start=1)]
        copy.write_text("\n".join(lines) + "\n", encoding="utf-8")
        if antimony.loadFile(str(copy)) >= 0:
            return True
        problem = _syntax_error(antimony.getLastError(), file, str(copy.parent))
        # Any other complaint may be about what the missing lines defined.
        if problems and "syntax error" not in problem.problem:
            return False
        problems.append(_reserved(problem, lines))
        bad = [problem.line]
    return False


def _reserved(problem: Finding, lines: list[str]) -> Finding:
    """A keyword that stands as a name gets only a puzzling message from Antimony."""
    line = lines[problem.line - 1] if problem.line and problem.line <= len(lines) else ""
    if "unit " in line or not (word := _KEYWORD_AS_NAME.search(re.sub(TEXT, "", line))):
        return problem
    text = f"'{word[1]}' is a reserved word in Antimony, and cannot be a name."
    return replace(problem, problem=text, mend=f"Rename it, to {word[1]}_ for example.")


def _stands_alone(line: str) -> bool:
    """Whether a line is a whole reaction or assignment."""
    return not is_xml(line) and bool(re.search(r"=|->", line)) and not _STRUCTURE.search(line)


def accepts(names: Iterable[str]) -> bool:
    """Whether Antimony takes each of these for a name. It reserves a hundred, such as `gamma`."""
    # Its words are short, and log10 is the only one with a digit. That leaves few to ask about.
    words = [name for name in names if re.fullmatch(r"[A-Za-z_]{1,24}|log10", name)]
    with _session() as antimony:
        batches = (words[first : first + 200] for first in range(0, len(words), 200))
        texts = ("".join(f"{word} = 1\n" for word in batch) for batch in batches)
        return all(antimony.loadAntimonyString(text) >= 0 for text in texts)


def to_antimony(sbml: str) -> str:
    """Antimony text for an SBML document."""
    with _session() as antimony:
        if antimony.loadSBMLString(sbml) < 0:
            raise ChemrxError(f"Antimony cannot read the model: {antimony.getLastError()}")
        return str(antimony.getAntimonyString(antimony.getMainModuleName()))


@contextmanager
def _session() -> Iterator[Any]:
    import antimony

    with _LOCK:
        try:
            yield antimony
        finally:
            antimony.clearPreviousLoads()


def _imported(file: Path, match: re.Match[str]) -> Path:
    return (file.parent / match["file"].replace("\\", "/")).resolve()


def _redirected(code: str, file: Path, copies: dict[Path, Path]) -> tuple[str, set[Path]]:
    imports = set()

    def redirect(match: re.Match[str]) -> str:
        if match["file"] is None:
            return match[0]
        imports.add(_imported(file, match))
        return f'import "{copies[_imported(file, match)]}"'

    return _IMPORT_OR_TEXT.sub(redirect, code), imports


def _unreadable(code: str, file: Path) -> Iterator[Finding]:
    """What would crash Antimony's parser or get an unhelpful answer from it."""
    bare = re.sub(TEXT, lambda match: "\n" * match[0].count("\n"), code, flags=re.S)
    for number, line in enumerate(bare.split("\n"), start=1):
        if odd := re.search(r"[^\x00-\x7f]", line):
            problem = f"'{odd[0]}' is allowed only in comments and quoted text."
            yield Finding(problem, "Use plain ASCII here.", str(file), number)
        if "/*" in line:
            problem = "this comment is never closed, so the rest of the file would be ignored."
            yield Finding(problem, "End it with */.", str(file), number)
        depth = deepest = 0
        for bracket in re.findall(r"[()]", line):
            depth += 1 if bracket == "(" else -1
            deepest = max(deepest, depth)
        operators = max(len(re.findall(r"[-+*/^!]", part)) for part in line.split(";"))
        if deepest > limits.EXPRESSION_DEPTH or operators > limits.EXPRESSION_OPERATORS:
            problem = (
                f"an expression is past the limits of depth {limits.EXPRESSION_DEPTH} or of "
                f"{limits.EXPRESSION_OPERATORS:,} operators."
            )
            yield Finding(problem, "Simplify it.", str(file), number)
    _refuse_deep_definitions(bare, file)


def _refuse_deep_definitions(code: str, file: Path) -> None:
    """Antimony writes out each definition within the next, which can double at every step."""
    uses, lines = {}, {}
    for number, line in enumerate(code.split("\n"), start=1):
        # An event's assignments are left out, since they may refer to themselves.
        for name, value in re.findall(r"(?:^|;)[\w \t$]*?\b(\w+)\s*:?=(?![>=])([^;]*)", line):
            words = re.findall(r"\b[A-Za-z_]\w*", value)
            uses[name], lines[name] = [word for word in words if word != name], number
    sizes: dict[str, int] = {}
    # Antimony itself reports a circle.
    with suppress(CycleError):
        for name in TopologicalSorter(uses).static_order():
            sizes[name] = 1 + sum(sizes[used] for used in uses.get(name, ()))
            if sizes[name] > limits.EXPRESSION_SIZE:
                raise InvalidInput([Finding(str(too_large()), file=str(file), line=lines[name])])


def _syntax_error(message: str, file: Path, scratch: str) -> Finding:
    line = re.search(r"line (\d+):\s*", message)
    text = message[line.end() :] if line else message
    text = " ".join(re.sub(rf"{re.escape(scratch)}/\d+\.txt", file.name, text).split())
    problem = f"Antimony cannot read this: {text.rstrip('.')}."
    return Finding(problem, "Correct the syntax.", str(file), int(line[1]) if line else None)
