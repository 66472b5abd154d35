"""How much volume is reached through pores whose sizes all lie in one window.

Every exact law is built from this. On a primary leg the window runs from the start to F_c, the
scanning law is a signed sum of windows, and snap-off takes the narrowest pores out of one.
"""

from branchsim._types import FloatArray
from branchsim.model.local import mesh_of
from branchsim.model.medium import Medium
from branchsim.theory.windows.constant import ConstantWindows
from branchsim.theory.windows.correlated import CorrelatedWindows
from branchsim.theory.windows.independent import IndependentWindows
from branchsim.theory.windows.quadrature import SizeNodes

__all__ = ["ConstantWindows", "Windows", "windows_of"]

Windows = ConstantWindows | IndependentWindows | CorrelatedWindows


def windows_of(medium: Medium, points: FloatArray) -> Windows:
    """A medium's windows, in closed form if it has one. Their ends must be among ``points``."""
    if medium.correlation:
        return CorrelatedWindows(SizeNodes(medium, points), medium.correlation)
    if len(mesh_of(medium).ell) > 1:
        return IndependentWindows(SizeNodes(medium, points))
    return ConstantWindows(medium.alpha)
