"""The compiled simulator: grow a block of trees, then move menisci through it leg by leg.

A block is a forest in flat columns, small enough to stay in cache. Row 0 stands for the inlet, and
every pore comes after its parent. The inner loops choose by arithmetic where they could branch,
because random outcomes defeat branch prediction. Indices are unsigned, which spares Numba a test
for negative ones.

``batch`` puts the parts together: ``stream``, ``growth``, ``rules`` and ``tallies``.
Users' functions see one tree at a time. For them, ``arrangement`` sorts a block by tree, ``local``
brings it to rest under a user's rule, and ``states`` follows each tree through its changes.
"""
