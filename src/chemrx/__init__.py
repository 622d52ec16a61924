"""A workbench for chemical receivers in molecular communication."""

import lazy_loader

# The public names are those of __init__.pyi. Each is imported at its first use, for a quick start.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
