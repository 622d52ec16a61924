"""From a file or text to one flat, valid SBML model."""

import itertools
import re
from pathlib import Path
from typing import Any
from xml.parsers import expat

import libsbml

from chemrx import limits
from chemrx.errors import ChemrxError, Finding, InvalidInput, enforce
from chemrx.sbml import antimony
from chemrx.sbml.bindings import reclaim_classes
from chemrx.sbml.binomials import with_direct_binomials
from chemrx.sbml.ignored_units import ignored_units
from chemrx.sbml.markup import without_markup
from chemrx.sbml.model import Model
from chemrx.sbml.omissions import (
    list_all_modifiers,
    sized_compartments,
    with_valid_avogadro,
    without_uncertainties,
    without_unused_packages,
)
from chemrx.sbml.outline import check_reactions
from chemrx.sbml.plain import plain_sbml
from chemrx.sbml.unit_statements import mend_units
from chemrx.support.files import read_text

# Elements around the math, and MathML's own wrappers, on top of the expression's depth.
_XML_DEPTH = 2 * limits.EXPRESSION_DEPTH + 20
# Checks that say nothing of whether a model can be simulated.
_NO_MATTER = (
    libsbml.LIBSBML_CAT_UNITS_CONSISTENCY,
    libsbml.LIBSBML_CAT_MODELING_PRACTICE,
    libsbml.LIBSBML_CAT_SBO_CONSISTENCY,
)


def load_model(path: str | Path) -> Model:
    """Read a model.

    Args:
        path: a file of Antimony, or of SBML level 2 or 3. Imports resolve from its folder.

    Returns:
        The flat model.
    """
    return parse_model(read_text(Path(path), limits.MODEL_BYTES), Path(path))


def parse_model(text: str, path: Path = Path("model")) -> Model:
    """Like `load_model`, for text that stands in for the file at `path`."""
    reclaim_classes()
    sources = _sources(text, path)
    readable = dict(sources)
    for file, content in sources.items():
        if antimony.is_xml(content):
            _check_xml(content, file)
            readable[file] = without_unused_packages(without_uncertainties(content, file))
        else:
            check_reactions(antimony.arrows(content), file)
    if antimony.is_xml(text):
        document = _read_sbml(with_valid_avogadro(antimony.as_utf8_xml(readable[path])), path)
        enforce(sized_compartments(document.getModel(), path))
    elif len(sources) == 1 and (plain := plain_sbml(antimony.without_comments(text))):
        return Model(plain, str(path), tuple(sources.items()))
    else:
        flat = antimony.flatten(readable)
        _check_xml(flat, path, lines=False)
        document = libsbml.readSBMLFromString(flat)
        enforce(mend_units(document.getModel(), path))
        _validate(document, path, is_sbml=False)
    model = Model(libsbml.writeSBMLToString(document), str(path), tuple(sources.items()))
    # A module follows the units of the model that imports it.
    enforce(() if antimony.ports_of(text) else ignored_units(model))
    return with_direct_binomials(model)


def _read_sbml(text: str, path: Path) -> Any:
    """A flaw in what only draws or describes a model is no reason to refuse it."""
    try:
        return _validate(libsbml.readSBMLFromString(text), path, is_sbml=True)
    except InvalidInput as error:
        bare = without_markup(text)
        if bare == text:
            raise
        first, *others = error.findings
    document = _validate(libsbml.readSBMLFromString(bare), path, is_sbml=True)
    more = f" (and {len(others)} more)" if others else ""
    problem = f"its layout, notes and annotations are left out, for {first.problem[:-1]}{more}."
    enforce([Finding(problem, "The chemistry is not affected.", str(path), first.line, "warning")])
    return document


def _validate(document: Any, path: Path, is_sbml: bool) -> Any:
    """The document, flat and free of errors."""
    _raise_errors(document, path, is_sbml)
    if not is_sbml and not document.getModel().getListOfAllElements().getSize():
        raise ChemrxError(f"{path}: it holds no model. Check the path, and that it is saved.")
    if document.getModel() is None or document.getLevel() < 2:
        raise ChemrxError(f"{path}: it holds no SBML model of level 2 or 3.")
    if is_sbml:
        list_all_modifiers(document)
    if document.isPackageEnabled("comp"):
        _flatten_comp(document, path)
    for category in _NO_MATTER:
        document.setConsistencyChecks(category, False)
    check_reactions(document.getModel().getNumReactions(), path)
    document.checkConsistency()
    _raise_errors(document, path, is_sbml)
    return document


def model_files(path: Path) -> list[Path]:
    """A model file and every file that it imports."""
    return list(_sources(read_text(path, limits.MODEL_BYTES), path))


def _sources(text: str, path: Path) -> dict[Path, str]:
    if not antimony.is_xml(text):
        return antimony.gather(text, path)
    sources = {path: text}
    queue = [path]
    for file in queue:
        pattern = r"externalModelDefinition\b[^>]*?source=[\"'](?:file:)?([^\"']+)"
        for name in re.findall(pattern, sources[file]):
            target = (file.parent / name).resolve()
            if target not in sources and len(sources) < limits.MODEL_FILES:
                sources[target] = read_text(target, limits.MODEL_BYTES)
                queue.append(target)
    return dict(reversed(sources.items()))


def _check_xml(text: str, path: Path, lines: bool = True) -> None:
    """Refuse what would overflow libSBML's stack or memory before it gets to read it."""
    parser = expat.ParserCreate()
    children, reactions = [0], itertools.count(1)

    def refuse(problem: str, mend: str) -> None:
        line = parser.CurrentLineNumber if lines else None
        raise InvalidInput([Finding(problem, mend, str(path), line)])

    def start(name: str, _attributes: Any) -> None:
        children[-1] += 1
        children.append(0)
        if name.rpartition(":")[2] == "reaction":
            check_reactions(next(reactions), path)
        if len(children) > _XML_DEPTH:
            problem = f"an expression is past the depth limit of {limits.EXPRESSION_DEPTH}."
            refuse(problem, "Simplify it.")

    def end(name: str) -> None:
        if children.pop() > limits.EXPRESSION_OPERATORS + 2 and name.endswith("apply"):
            problem = f"an expression is past the limit of {limits.EXPRESSION_OPERATORS:,} terms."
            refuse(problem, "Simplify it.")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.EntityDeclHandler = lambda *_: refuse("SBML may not declare entities.", "Remove them.")
    try:
        parser.Parse(antimony.as_utf8_xml(text), True)
    except expat.ExpatError as error:
        refuse(f"not well-formed XML: {expat.ErrorString(error.code)}.", "Export it again.")


def _flatten_comp(document: Any, path: Path) -> None:
    document.setLocationURI(f"file:{path.resolve()}")
    options = libsbml.ConversionProperties()
    options.addOption("flatten comp", True)
    options.addOption("basePath", str(path.resolve().parent))
    if document.convert(options) != libsbml.LIBSBML_OPERATION_SUCCESS:
        _raise_errors(document, path, True)
        raise ChemrxError(f"{path}: libSBML cannot flatten it. Export it as flat SBML.")


def _raise_errors(document: Any, path: Path, lines: bool) -> None:
    findings = []
    for index in range(document.getNumErrors()):
        error = document.getError(index)
        if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR:
            detail = error.getMessage().strip().split("\n")[-1].strip()
            if detail.startswith("Reference:"):
                detail = ""
            problem = f"invalid SBML: {error.getShortMessage().rstrip('.')}."
            findings.append(Finding(problem, detail, str(path), error.getLine() if lines else None))
    if findings:
        raise InvalidInput(findings)
