"""A rule, its law and two variables, each a plain function. docs/own-rules.md explains them."""

import numpy as np


def condensing(pore, f_c):
    """w condenses in any small pore, but n needs a way in."""
    return pore.size >= f_c and (pore.holds_n or pore.n_reaches)


def law(medium, f_c, bin_edges):
    """s_n under that rule, for constant rates and ℓ, along any history.

    A pore holds n if the lowest F_c since it last held w opened the whole way to it. So of the
    pores of size F ≥ F_c, the share ψ(x) holds n, where x is the lowest F_c since F_c was above F.
    """

    def psi(x):
        return medium.alpha / (medium.alpha + (1 - medium.alpha) * x)

    s_n = []
    for step in range(len(f_c)):
        back = np.append(f_c[step::-1], 1)  # before the start, all pores held w
        highest, lowest = np.maximum.accumulate(back), np.minimum.accumulate(back)
        s_n.append(np.diff(highest) @ psi(lowest[:-1]))
    return s_n


def deepest_n(tree):
    """How many pores lie between the inlet and the furthest n."""
    return (tree.depth * tree.holds_n).max()


def cut_off_n(tree):
    """The volume of n that has no way to the inlet through n."""
    joined = tree.holds_n.copy()
    for pore in range(1, len(joined)):  # parents come before their children
        joined[pore] = joined[pore] and joined[tree.parent[pore]]
    return (tree.volume * (tree.holds_n & ~joined)).sum()
