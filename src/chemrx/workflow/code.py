"""Fingerprint the code behind a script, since Snakemake does not follow imports."""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from chemrx.support.resources import PACKAGE


def code_files(script: Path) -> list[Path]:
    """A script, the chemrx modules that it imports at any depth, and the data beside them."""
    found = [script]
    for file in found:
        found += sorted(_dependencies(file) - set(found))
    return found


def code_digest(script: Path) -> str:
    """A short hash of the content of `code_files`."""
    digest = hashlib.sha256()
    for file in code_files(script):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


@cache
def _dependencies(file: Path) -> frozenset[Path]:
    if file.suffix != ".py":
        return frozenset()
    files: set[Path] = set()
    for name in _imports(ast.parse(file.read_bytes())):
        package, *parts = name.split(".")
        for depth in range(len(parts) + 1 if package == "chemrx" else 0):
            stem = PACKAGE.joinpath(*parts[:depth])
            files.update(p for p in (stem.with_suffix(".py"), stem / "__init__.py") if p.is_file())
        # It loads its folder's modules by name.
        if package == "pkgutil":
            files.update(file.parent.rglob("*.py"))
    if file.name == "__init__.py":
        files.update(path for path in (file.parent / "data").glob("*.*") if path.suffix != ".py")
    return frozenset(files)


def _imports(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            if not isinstance(child, ast.expr):
                yield from _imports(child)
