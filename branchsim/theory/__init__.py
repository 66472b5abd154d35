"""Closed forms. They share no code with the simulators.

The single formulas are here; ``branchsim.predict`` gives all of them for a medium and a schedule.
"""

from branchsim.theory.primary import (
    alpha_from_area,
    descendants,
    displacement,
    drainage_psi_n,
    drainage_s_n,
    imbibition_psi_n,
    imbibition_s_n,
    loop_area,
    mean_branch_volume,
    mean_tree_volume,
    menisci,
)
from branchsim.theory.scanning import exact_s_n, published_s_n, snap_off_s_n

__all__ = [
    "alpha_from_area",
    "descendants",
    "displacement",
    "drainage_psi_n",
    "drainage_s_n",
    "exact_s_n",
    "imbibition_psi_n",
    "imbibition_s_n",
    "loop_area",
    "mean_branch_volume",
    "mean_tree_volume",
    "menisci",
    "published_s_n",
    "snap_off_s_n",
]
