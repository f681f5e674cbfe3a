"""Checks the paper "Decoding from Pooled Data" (arXiv:1702.02279). See docs/api.md.

The public API is the names in `__init__.pyi`. Each is imported on first use.
"""

import lazy_loader

__version__ = "0.3.0"
__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
# A star import leaves out the two modules, which would load SymPy and Hypothesis.
__all__ = [name for name in _names if name not in ("symbolic", "testing")]
