"""Turn plain data into config objects, and pydantic's complaints into findings."""

import typing
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from chemrx.config.base import KeyProblems
from chemrx.config.concentrations import in_one_unit
from chemrx.errors import Finding, InvalidInput, nearest, suggestion

Model = TypeVar("Model", bound=BaseModel)
# The paper's symbols, which people try as keys.
_SYMBOLS = {"M": "receiver.receptors", "D": "channel.diffusion"}
WAYS = ("rates", "shapes", "molecules", "concentrations")


@dataclass(frozen=True)
class KeyFinding(Finding):
    """A finding about one dotted config key."""

    key: str = ""


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes` laid over it. A top-level key of `changes` may be dotted."""
    result = dict(base)
    for dotted, value in changes.items():
        *parents, last = str(dotted).split(".")
        change = {last: value}
        for parent in reversed(parents):
            change = {parent: change}
        result = _overlay(result, change)
    return result


def _overlay(base: Any, change: Any) -> Any:
    if isinstance(base, list) and isinstance(change, Mapping) and change:
        items = {str(index): item for index, item in enumerate(base)}
        return list(_overlay(items, change).values()) if set(change) <= set(items) else change
    if not isinstance(change, Mapping):
        return change
    result = dict(base) if isinstance(base, Mapping) else {}
    if any(change.get(way) is not None for way in ("concentrations", "shapes")):
        # Levels keep the unit of those that they replace.
        with suppress(KeyProblems):
            result = in_one_unit(result)
    # The ways to give the symbols exclude each other, so the later one wins.
    if any(change.get(way) is not None for way in WAYS):
        result = {key: value for key, value in result.items() if key not in WAYS or key in change}
    return result | {key: _overlay(result.get(key), value) for key, value in change.items()}


def validated(model: type[Model], values: Mapping[str, Any], folder: Path) -> Model:
    """Build `model` from plain data, or raise every problem at once."""
    try:
        return model.model_validate(_without_empty(model, values), context={"folder": folder})
    except ValidationError as error:
        details = error.errors()
    # Pydantic also calls a list too short when its items were refused. The items say enough.
    parents = {detail["loc"][:depth] for detail in details for depth in range(len(detail["loc"]))}
    details = [d for d in details if not (d["type"] == "too_short" and d["loc"] in parents)]
    raise InvalidInput(finding for detail in details for finding in _findings(model, detail))


def _without_empty(model: type[BaseModel], values: Mapping[str, Any]) -> dict[str, Any]:
    """Drop sections whose lines are all commented out, which YAML reads as null."""
    result = dict(values)
    for name, field in model.model_fields.items():
        kind = field.annotation
        section = isinstance(kind, type) and issubclass(kind, BaseModel)
        if (section or typing.get_origin(kind) is dict) and result.get(name, ...) is None:
            del result[name]
        elif section and isinstance(result.get(name), Mapping):
            result[name] = _without_empty(typing.cast(type[BaseModel], kind), result[name])
    return result


def section_in(annotation: Any) -> type[BaseModel] | None:
    """The config class inside an annotation such as `tuple[Obstacle, ...]`."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(section_in, typing.get_args(annotation))), None)


def _findings(model: type[BaseModel], detail: Any) -> Iterator[KeyFinding]:
    path = [str(part) for part in detail["loc"]]
    key = ".".join(path)
    cause = detail.get("ctx", {}).get("error")
    if isinstance(cause, KeyProblems):
        for inner, text in cause.problems:
            full = ".".join([*path, inner])
            yield KeyFinding(f"{full}: {text}.", key=full)
    elif detail["type"] == "extra_forbidden":
        yield KeyFinding(f"{key}: unknown key.", _key_mend(model, path), key=key)
    elif detail["type"] == "missing":
        yield KeyFinding(f"{key}: a value is missing here.", key=key)
    elif cause is not None:
        yield KeyFinding(f"{key}: {cause}.", key=key)
    else:
        text = detail["msg"].replace("Input should", "it should").replace("Tuple", "the list")
        text = text.replace("valid tuple", "list, such as [1, 2]").replace(" after validation", "")
        text = text.split(" or instance of")[0].split(", unable to parse")[0]
        yield KeyFinding(f"{key}: got {str(detail['input'])[:60]}, but {text}.", key=key)


def _key_mend(model: type[BaseModel], path: list[str]) -> str:
    section = model
    for part in path[:-1]:
        if part in section.model_fields:
            section = section_in(section.model_fields[part].annotation) or section
    for name, field in model.model_fields.items():
        home = section_in(field.annotation)
        if home is not None and path[-1] in home.model_fields:
            return f"Did you mean '{name}.{path[-1]}'? Check the indentation."
    if path[-1] in _SYMBOLS:
        return f"Did you mean '{_SYMBOLS[path[-1]]}'?"
    mend = suggestion(path[-1], section.model_fields)
    if path[:-1] in ([], ["receiver"]) and not nearest(path[-1], section.model_fields):
        mend += f" A constant of the model is set as 'receiver.parameters.{path[-1]}'."
    return mend
