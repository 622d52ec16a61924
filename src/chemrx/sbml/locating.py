"""From an id of a flat model back to the line that it came from."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from chemrx.sbml import antimony


def endings(name: str) -> list[str]:
    """`name`, and what it may have been before flattening put submodules' names in front."""
    parts = name.split("_")
    tails = ("_".join(parts[start:]) for start in range(len(parts)))
    return [tail for tail in tails if tail and not tail[0].isdigit()]


def locate(
    name: str, sources: Sequence[tuple[Path, str]], equation: Sequence[str] = ()
) -> tuple[Path, int] | None:
    """The file and line that define `name`, or else first use it.

    A reaction without a name is found by its `equation`: reactants, "=>" and products.
    """
    # The importing file comes first, since its values replace those of its modules.
    texts = [
        (file, text if antimony.is_xml(text) else antimony.without_comments(text))
        for file, text in reversed(sources)
    ]
    for pattern in _patterns(name, equation):
        for file, text in texts:
            if antimony.is_xml(text) == pattern.startswith(_XML_ID) and (
                match := re.search(pattern, text, re.M)
            ):
                return file, text.count("\n", 0, match.start()) + 1
    return None


_XML_ID = r"\bid=[\"']"


def _patterns(name: str, equation: Sequence[str]) -> Iterator[str]:
    if equation:
        terms = (
            "[-=]>" if term == "=>" else rf"(?:{'|'.join(endings(term))})\b" for term in equation
        )
        between = r"[-+$.\d \t]*"
        yield rf"^{between}{between.join(terms)}{between};"
    for word in map(re.escape, endings(name)):
        yield rf"{_XML_ID}{word}[\"']"
        yield rf"\b{word}[ \t]*(:|=(?![>=]))"
        yield rf"\b{word}\b"
