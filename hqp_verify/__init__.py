"""Checks the paper "Decoding from Pooled Data" (arXiv:1702.02279), and plans and decodes pools.

The public names are listed in `__init__.pyi`. Start there, or at the map in docs/development.md.
The examples assume `import hqp_verify as hqp` and `import numpy as np`.
"""

import lazy_loader

__version__ = "0.6.0"
# The public API is the names in `__init__.pyi`. Each is imported on first use.
__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
# A star import leaves out the two modules, which would load SymPy and Hypothesis.
__all__ = [name for name in _names if name not in ("symbolic", "testing")]
