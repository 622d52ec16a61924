"""What a program can be written against, as plain data. Each `surface.json` is its output."""

import argparse
import dataclasses
import importlib
import inspect
import json
import pkgutil
import typing

import chemrx
from chemrx.cli import commands

# Beside `chemrx` itself: what the released manual names.
NAMED = {
    "chemrx.detection.filters": (
        *("exact_filter", "intermediate_filter", "clipped_filter", "hill_filter"),
        *("map_filter", "optimal_filter"),
    ),
    "chemrx.detection.base": ("Detector", "Scene", "decide"),
    "chemrx.detection.detectors": ("DETECTORS",),
    "chemrx.config.ber": ("BerConfig",),
    "chemrx.config.reference": (),
    "chemrx.jit": ("jit", "uncounted", "inlined", "viewing", "callback", "caller"),
    "chemrx.cli": ("main",),
    "chemrx.channel.medium": ("BaseMedium",),
    "chemrx.support.compiling": ("jit", "uncounted", "inlined", "viewing", "callback", "caller"),
}
# Those that return a result with members of its own.
EXPERIMENTS = ("error_rates", "stream_rates", "rare_error_rates", "best_receiver")
PACKAGES = ("", ".channel", ".config", ".engines", ".sbml")


def arguments(function):
    """Each argument's name, kind and default."""
    return [
        [name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for name, p in inspect.signature(function).parameters.items()
    ]


def described(name, value):
    """The arguments of a function, or of a class and its members. Anything else has none."""
    is_class = inspect.isclass(value)
    plain = is_class and (issubclass(value, Exception) or hasattr(value, "model_fields"))
    yield name, arguments(value) if callable(value) and not plain else None
    for owner in value.__mro__ if is_class else ():
        fields = (
            getattr(owner, "__dataclass_fields__", ()) if dataclasses.is_dataclass(owner) else ()
        )
        for member in vars(owner) if owner.__module__.startswith("chemrx") else ():
            if not member.startswith(("_", "model_config", "model_post")) and member not in fields:
                found = getattr(value, member)
                yield (
                    f"{name}.{member}",
                    arguments(found) if inspect.isroutine(found) and callable(found) else None,
                )


def names():
    modules = {f"chemrx{p}": importlib.import_module(f"chemrx{p}").__all__ for p in PACKAGES}
    modules["chemrx.limits"] = [
        n for n in vars(importlib.import_module("chemrx.limits")) if n.isupper()
    ]
    found = {}
    for module, members in (modules | NAMED).items():
        found[module], imported = None, importlib.import_module(module)
        for member in members:
            found |= described(f"{module}.{member}", getattr(imported, member))
    for name in EXPERIMENTS:
        result = typing.get_type_hints(getattr(chemrx, name))["return"]
        found |= list(described(f"chemrx.{name}()", result))[1:]
        found |= {f"chemrx.{name}().{field.name}": None for field in dataclasses.fields(result)}
    return found


def flags():
    found = {}
    for command in pkgutil.iter_modules(commands.__path__):
        parser = argparse.ArgumentParser(add_help=False)
        importlib.import_module(f"{commands.__name__}.{command.name}").add_arguments(parser)
        found[command.name] = {
            flag: {
                "required": action.required,
                "values": action.nargs,
                "choices": action.choices,
                "default": None if flag == "--threads" else str(action.default),
            }
            for action in parser._actions
            for flag in action.option_strings or [action.dest]
        }
    return found


def leaves(values, prefix=""):
    """A nested config by dotted key."""
    for key, value in values.items():
        if isinstance(value, dict) and value:
            yield from leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


if __name__ == "__main__":
    parts = {"names": names(), "flags": flags(), "keys": dict(leaves(chemrx.Config().resolved()))}
    blocks = (
        f'"{title}": {{\n'
        + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in part.items())
        + "\n}"
        for title, part in parts.items()
    )
    print("{" + ",\n".join(blocks) + "}")
