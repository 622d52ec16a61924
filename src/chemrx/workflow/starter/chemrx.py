"""Importing this imports the package that it lies in."""

import importlib.util
import sys
from pathlib import Path

_file = Path(__file__).resolve().parents[2] / "__init__.py"
_spec = importlib.util.spec_from_file_location("chemrx", _file)
sys.modules["chemrx"] = _package = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(_package)
