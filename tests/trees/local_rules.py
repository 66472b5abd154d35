"""Rules and variables as a user would write them. Each is compiled once for all the tests."""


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


def mixed(pore, f_c, phi=0.3):
    favours_n = pore.size >= f_c or pore.chance < phi
    return (favours_n or not pore.w_reaches) if pore.holds_n else (favours_n and pore.n_reaches)


def mixed_wet(pore, f_c):
    return pore.chance < 0.3 or pore.size >= f_c


def everything(tree):
    """It changes with every column, and with the order of none."""
    total = 0.0
    for pore, parent in enumerate(tree.parent):
        if tree.holds_n[pore]:
            total += tree.volume[pore] * (1 + tree.depth[pore]) + tree.chance[pore]
            total += tree.size[parent] if parent >= 0 else 0.0
    return total
