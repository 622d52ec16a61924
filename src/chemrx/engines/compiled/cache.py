"""Turn generated source into callbacks, compiled once for all processes that share the cache."""

import hashlib
import importlib.util
import sys
from functools import cache
from typing import Any

from filelock import FileLock

from chemrx.engines.compiled import layout
from chemrx.support.compiling import callback, code_folder
from chemrx.support.files import write_text


@cache
def load_callbacks(source: str) -> tuple[Any, Any]:
    """`feed` and `compute`. Numba caches only what has a file, so the source is given one."""
    name = f"chemrx_model_{hashlib.sha256(source.encode()).hexdigest()[:32]}"
    path = code_folder() / f"{name}.py"
    with FileLock(path.with_suffix(".source.lock")):
        if not (path.is_file() and path.read_bytes() == source.encode()):
            write_text(path, source)
    specification = importlib.util.spec_from_file_location(name, path)
    assert specification is not None
    module = sys.modules[name] = importlib.util.module_from_spec(specification)
    exec(compile(source, path, "exec"), vars(module))
    return callback(layout.FEED, module.feed), callback(layout.COMPUTE, module.compute)
