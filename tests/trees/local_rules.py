"""Rules and variables as a user would write them. Each is compiled once for all the tests."""

import numpy as np


def inlet(pore, f_c):
    if pore.holds_n:
        return pore.size >= f_c or not pore.w_reaches
    return pore.size >= f_c and pore.n_reaches


def interface(pore, f_c):
    if pore.holds_n:
        return pore.size >= f_c or (pore.depth > 0 and pore.w_neighbours == 0)
    return pore.size >= f_c and (pore.depth == 0 or pore.n_neighbours > 0)


def condensing(pore, f_c):
    return pore.size >= f_c and (pore.holds_n or pore.n_reaches)


def unruly(pore, f_c):
    """Each pore has one of eight habits. Some flip against the leg, and some never rest."""
    large, lead = pore.size >= f_c, pore.n_neighbours - pore.w_neighbours
    return (
        inlet(pore, f_c),
        interface(pore, f_c),
        condensing(pore, f_c),
        not large,
        lead > 0 or (lead == 0 and pore.holds_n),
        large and pore.n_neighbours == 1,
        pore.w_reaches == (pore.depth % 2 == 0),
        pore.volume * f_c % 1 < 0.5,
    )[int(8 * pore.chance)]


def mixed_wet(pore, f_c):
    return pore.chance < 0.3 or pore.size >= f_c


def everything(tree):
    """It changes with every column, and with the order of none."""
    above = np.where(tree.parent < 0, 0.0, tree.size[tree.parent])
    return (tree.holds_n * (tree.volume * (1 + tree.depth) + above + tree.chance)).sum()
