"""Find the commas of a YAML list that may lie within a number."""

import itertools
import re
from collections.abc import Iterator

import yaml

from chemrx.errors import Finding

_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}(?:\.\d*)?")
_DECIMAL = re.compile(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?")


def comma_findings(node: yaml.SequenceNode, key: str, file: str) -> Iterator[Finding]:
    """`[150, 1,600]` is three entries to YAML. `[150,600]`, with no space at all, is surely two."""
    pairs = list(itertools.pairwise(node.value))
    tight = [(a, b) for a, b in pairs if b.start_mark.index == a.end_mark.index + 1]
    mixed = len(tight) < len(pairs)
    for first, second in tight:
        if not all(isinstance(n, yaml.ScalarNode) and n.style is None for n in (first, second)):
            continue
        text = f"{first.value},{second.value}"
        grouped, decimal = _GROUPED.fullmatch(text), _DECIMAL.fullmatch(text)
        # No one writes an entry as 000 or 05.
        sure = (grouped and mixed) or ((grouped or decimal) and re.match(r"0\d", second.value))
        if sure or (decimal and mixed) or (grouped and len(first.value) < 3):
            start = f"{key}: " if key else ""
            problem = f"{start}'{text}' could be one number, or the two entries that YAML reads."
            mend = "Write numbers like 0.5 and 1600, and a space after a comma between entries."
            line = first.start_mark.line + 1
            yield Finding(problem, mend, file, line, "error" if sure else "warning")
