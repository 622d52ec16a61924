"""Where chemrx keeps the files that it ships, and its cache."""

import os
import tempfile
from functools import cache
from pathlib import Path

import platformdirs

from chemrx.support.scratch import scratch_folder

PACKAGE = Path(__file__).resolve().parents[1]


def bundle() -> Path:
    """The folder with the Snakefile, models and scripts: inside a wheel, or the checkout."""
    installed = PACKAGE / "_bundle"
    return installed if installed.is_dir() else PACKAGE.parents[1]


def editable_files() -> list[Path]:
    """What a study starts from, relative to `bundle`: the config, the models and the examples."""
    root = bundle()
    files = (path for folder in ("models", "examples") for path in (root / folder).rglob("*"))
    names = (path.relative_to(root) for path in sorted(files) if path.is_file())
    # Running an example inside a checkout leaves these behind.
    litter = ("results", "logs", "__pycache__")
    return [
        Path("config.yaml"),
        *(n for n in names if not any(p in litter or p.startswith(".") for p in n.parts)),
    ]


@cache
def cache_folder() -> Path:
    """Where compiled code is kept: $CHEMRX_CACHE, or else the user's cache folder."""
    folder = Path(os.environ.get("CHEMRX_CACHE") or platformdirs.user_cache_dir("chemrx"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        # A fresh private folder, since code is imported from here.
        return scratch_folder(Path(tempfile.gettempdir()))
    return folder.resolve()
