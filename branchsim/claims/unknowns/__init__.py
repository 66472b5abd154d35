"""Claims with unknown numbers: which values fit the trees, and whether any do.

Start at ``fitting``. It puts the values that fit best in the place of the unknowns, and hands that
claim to the usual judge. A refutation stands only once ``search`` has ruled out all other values,
box by box. It does so by the interval arithmetic of ``intervals`` and ``enclosures``, applied to
the claim as ``constraints`` rewrites it. ``reading`` refuses what this cannot serve, ``results``
reports the values, and ``formulas`` looks for a formula in the parameters that gives them.
"""
