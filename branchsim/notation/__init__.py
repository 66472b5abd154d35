"""Mathematics as people write it: plain text, Unicode or LaTeX. Nothing is ever run as code.

``syntax`` turns text into statements, and ``grammar`` turns their sides into trees. ``meaning``
writes definitions out, ``showing`` prints trees, and ``numerics`` finds their values.
The caller's `Vocabulary` supplies every name.
"""

import lazy_loader

# An expression in an option needs only a part of this.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
