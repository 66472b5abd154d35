"""A rule, its law in primary drainage, and two variables."""

FAVOURED = 0.25


def mixed(pore, f_c):
    """A share of the pores take n at any pressure, once it reaches them."""
    favours_n = pore.size >= f_c or pore.chance < FAVOURED
    return (favours_n or not pore.w_reaches) if pore.holds_n else (favours_n and pore.n_reaches)


def law(medium, f_c, bin_edges):
    closed = f_c * (1 - FAVOURED)
    return medium.q * (1 - closed) / (medium.q + closed)


def deepest_n(tree):
    return (tree.depth * tree.holds_n).max()


def moment(tree):
    return (tree.volume * tree.depth).sum()
