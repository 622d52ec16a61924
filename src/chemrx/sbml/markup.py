"""Take out of SBML text what only draws or describes the model."""

import re
from xml.parsers import expat

_DRAWING = r"[^\s\"']*/(?:layout|render|groups|bcb/sbml)/[^\s\"']*"
_DESCRIBING = ("notes", "annotation")


def without_markup(text: str) -> str:
    """Well-formed SBML without layouts, groups, notes and annotations. Every line keeps its number.

    A function keeps its annotation, which may say that it draws a random number.
    """
    prefixes = set(re.findall(rf"xmlns:([\w.-]+)\s*=\s*[\"']{_DRAWING}[\"']", text))
    data, parser = text.encode(), expat.ParserCreate()
    spans: list[tuple[int, int]] = []
    # Each open element, with where it starts if it is to go.
    path: list[tuple[str, int | None]] = [("", None)]

    def start(name: str, attributes: dict[str, str]) -> None:
        prefix, _, own = name.rpartition(":")
        drawn = prefix in prefixes or re.fullmatch(_DRAWING, attributes.get("xmlns", ""))
        kept = own == "annotation" and path[-1][0] == "functionDefinition"
        goes = drawn or (own in _DESCRIBING and not kept)
        path.append((own, parser.CurrentByteIndex if goes else None))

    def end(_name: str) -> None:
        first = path.pop()[1]
        if first is not None and all(outer is None for _, outer in path):
            tag = re.compile(rb"""<(?:"[^"]*"|'[^']*'|[^'">])*>""")
            opening = tag.match(data, first)
            empty = opening is not None and opening[0].endswith(b"/>")
            last = opening if empty else tag.match(data, parser.CurrentByteIndex)
            spans.append((first, last.end() if last else first))

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.Parse(data, True)
    parts, done = [], 0
    for first, last in spans:
        parts += [data[done:first], b"\n" * data.count(b"\n", first, last)]
        done = last
    bare = b"".join([*parts, data[done:]]).decode()
    for prefix in map(re.escape, prefixes):
        bare = re.sub(rf"(?<=\s)(?:xmlns:{prefix}|{prefix}:\w+)[ \t]*=[ \t]*([\"']).*?\1", "", bare)
    return bare
