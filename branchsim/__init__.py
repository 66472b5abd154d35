"""A Monte Carlo verifier for Gu and Bazant's theory of capillary pressure hysteresis.

The public names are listed in ``__init__.pyi``. Each loads on first use, so that importing the
package, and ``branchsim --help``, need neither Numba nor SciPy.
"""

import lazy_loader

from branchsim import _moved

_moved.forward_old_names()
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
