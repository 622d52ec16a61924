"""The config's schema and its page of the manual. `make schema` writes both."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import yaml

from chemrx.config.root import Config
from chemrx.support.files import write_text
from chemrx.support.resources import bundle

_INTRODUCTION = """\
# Config

<!-- Generated from src/chemrx/config by `make schema`. -->

A config holds only what differs from these defaults. A bare length is in µm and a bare time in
seconds. A quantity may carry its unit instead: `500 nm`, `2 ms`, `1e-9 m^2/s`, `6 /min`. Paths are
relative to the config file. An unknown key is an error. Editors can complete keys from
`workflow/config.schema.json`.

| To change a value for one run | Write |
|---|---|
| of a command | `chemrx ber --out out --set ber.runs=500` |
| of the workflow | `snakemake ber --cores 2 --config ber.runs=500` |
| or, in place of `config.yaml`, | `snakemake ber --cores 2 --configfile other.yaml` |

"""
_KINDS = {"integer": "whole number", "string": "text", "boolean": "true or false"}
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_PYDANTIC_BOUNDS = dict(zip(("ge", "gt", "le", "lt"), _BOUNDS, strict=True))


def generated_files() -> dict[str, str]:
    """The text of each file, by its path in the project."""
    schema = _standard(Config.model_json_schema())
    page = _INTRODUCTION + "\n".join(_page(schema))
    return {
        "workflow/config.schema.json": json.dumps(schema, indent=1, ensure_ascii=False) + "\n",
        "docs/config.md": page.rstrip() + "\n",
    }


def _standard(node: Any) -> Any:
    """Pydantic leaves a bound on a validated type under its own name. That one is the tighter."""
    if not isinstance(node, dict):
        return list(map(_standard, node)) if isinstance(node, list) else node
    result = {key: _standard(value) for key, value in node.items() if key not in _PYDANTIC_BOUNDS}
    for own, standard in _PYDANTIC_BOUNDS.items():
        if own in node:
            side = standard[-7:].lower()
            result = {key: value for key, value in result.items() if not key.lower().endswith(side)}
            result[standard] = node[own]
    return result


def _page(schema: Mapping[str, Any]) -> Iterator[str]:
    defined, defaults = schema["$defs"], Config().resolved()
    fields = schema["properties"]
    plain = {key: field for key, field in fields.items() if not _section(field, defined)}
    yield from _table({"properties": plain}, defaults, defined)
    for key, field in fields.items():
        if section := _section(field, defined):
            yield from (f"## {key}", "", _prose(section), "")
            yield from _table(section, defaults[key] or {}, defined)


def _table(
    section: Mapping[str, Any], defaults: Mapping[str, Any], defined: Mapping[str, Any]
) -> Iterator[str]:
    yield from ("| Key | Takes | Default | Meaning |", "|---|---|---|---|")
    yield from _rows(section, defaults, defined, "")
    yield ""


def _rows(
    section: Mapping[str, Any], defaults: Mapping[str, Any], defined: Mapping[str, Any], prefix: str
) -> Iterator[str]:
    for key, field in section.get("properties", {}).items():
        inner, value = _section(field, defined), defaults.get(key, field.get("default"))
        nested = inner is not None and isinstance(value, dict)
        text = yaml.safe_dump([value], default_flow_style=True, width=9999).strip()[1:-1]
        default = "required" if key in section.get("required", ()) else f"`{text}`"
        meaning = _prose(field) or _prose(inner or {})
        yield f"| `{prefix}{key}` | {_kind(field)} | {'' if nested else default} | {meaning} |"
        if inner is not None:
            path = f"{prefix}{key}{'' if '$ref' in field else '.*'}."
            yield from _rows(inner, value if nested else {}, defined, path)


def _section(field: Any, defined: Mapping[str, Any]) -> Mapping[str, Any] | None:
    """The section that a field is, or holds in a list or a mapping."""
    if not isinstance(field, Mapping):
        return None
    if "$ref" in field:
        return dict(defined[field["$ref"].rpartition("/")[2]])
    parts = [field.get("items"), field.get("additionalProperties"), *field.get("anyOf", ())]
    return next(filter(None, (_section(part, defined) for part in parts)), None)


def _prose(field: Mapping[str, Any]) -> str:
    return " ".join(field.get("description", "").split()).replace("|", r"\|")


def _kind(field: Mapping[str, Any]) -> str:
    if "anyOf" in field:
        return ", or ".join(map(_kind, field["anyOf"]))
    if "$ref" in field:
        return "section"
    if "enum" in field:
        return ", ".join(f"`{choice}`" for choice in field["enum"])
    if field.get("format") == "path":
        return "path"
    kind = field.get("type", "anything")
    if "prefixItems" in field:
        return f"{len(field['prefixItems'])} values"
    if kind == "array":
        return f"list ({_kind(field.get('items', {}))})"
    bounds = [f"{sign} {field[name]:g}" for name, sign in _BOUNDS.items() if name in field]
    return " ".join(
        [_KINDS.get(kind, "mapping" if kind == "object" else kind), ", ".join(bounds)]
    ).strip()


if __name__ == "__main__":
    for name, content in generated_files().items():
        write_text(bundle() / name, content)
