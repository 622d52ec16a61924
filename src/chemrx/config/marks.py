"""Find the commas and points of a YAML list or mapping that may be marks within a number."""

import itertools
import re
from collections.abc import Iterator

import yaml

from chemrx.errors import Finding

_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}(?:\.\d*)?")
_DECIMAL = re.compile(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?")
# These take exactly two numbers, so there is only one way to read `[5,600]`.
_PAIR = re.compile(r"\.(shapes\.\d+\.\d+|shape\.\d+|(free|bounds)\.\w+)$")


def mark_findings(node: yaml.CollectionNode, key: str, file: str) -> Iterator[Finding]:
    """The numbers among a node's entries that may not be what YAML makes of them."""
    start = f"{key}: " if key else ""
    if _PAIR.search(key) and len(node.value) == 2:
        return
    if isinstance(node, yaml.SequenceNode):
        yield from _commas(list(itertools.pairwise(node.value)), start, file, listed=True)
        yield from _points(node.value, start, file)
    else:
        # In `{k: 0,5}`, the 5 becomes a key with no value.
        items = itertools.pairwise(node.value)
        pairs = [(value, name) for (_, value), (name, rest) in items if rest.value == ""]
        yield from _commas(pairs, start, file, listed=False)


def _points(entries: list[yaml.Node], start: str, file: str) -> Iterator[Finding]:
    """Beside 150, the last zero of 1.600 suggests thousands."""
    plain = [entry for entry in entries if isinstance(entry, yaml.ScalarNode)]
    if any(re.fullmatch(r"[1-9]\d\d", entry.value) for entry in plain):
        for entry in (e for e in plain if re.fullmatch(r"[1-9]\d{0,2}\.\d\d0", e.value)):
            problem = f"{start}the point in '{entry.value}' could mark decimals or thousands."
            mend = f"Write {float(entry.value):g} or {entry.value.replace('.', '')}."
            yield Finding(problem, mend, file, entry.start_mark.line + 1)


def _commas(
    pairs: list[tuple[yaml.Node, yaml.Node]], start: str, file: str, listed: bool
) -> Iterator[Finding]:
    """`[150, 1,600]` is three entries to YAML. `[150,600]`, with no space at all, is surely two."""
    tight = [(a, b) for a, b in pairs if b.start_mark.index == a.end_mark.index + 1]
    mixed = len(tight) < len(pairs)
    for first, second in tight:
        if not all(isinstance(n, yaml.ScalarNode) and n.style is None for n in (first, second)):
            continue
        text = f"{first.value},{second.value}"
        grouped, decimal = _GROUPED.fullmatch(text), _DECIMAL.fullmatch(text)
        # No one writes an entry as 000 or 05.
        padded = (grouped or decimal) and re.match(r"0\d", second.value)
        sure = padded or (grouped and mixed) or (decimal and not listed)
        if sure or (decimal and mixed) or (grouped and len(first.value) < 3):
            problem = f"{start}'{text}' could be one number, or the two entries that YAML reads."
            mend = "Write numbers like 0.5 and 1600, and a space after a comma between entries."
            line = first.start_mark.line + 1
            yield Finding(problem, mend, file, line, "error" if sure else "warning")
