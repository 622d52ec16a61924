"""Keep libSBML working in a process that also imports Tellurium.

libSEDML, libCOMBINE and libNUML each carry copies of some of libSBML's classes, and SWIG gives a
class to whichever was imported last. libSBML then returns objects whose methods fail.
"""

import sys
from functools import lru_cache

import libsbml

_RIVALS = ("libsedml", "libcombine", "libnuml", "phrasedml")


def reclaim_classes() -> None:
    """Give libSBML its classes back, if a rival was imported since the last call."""
    _reclaim(tuple(name for name in _RIVALS if name in sys.modules))


@lru_cache(maxsize=1)
def _reclaim(rivals: tuple[str, ...]) -> None:
    for name in {name for rival in rivals for name in vars(sys.modules[rival])}:
        if register := getattr(libsbml._libsbml, f"{name}_swigregister", None):
            register(getattr(libsbml, name))
