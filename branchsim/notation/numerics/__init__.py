"""From trees to numbers. Each number is right to within a stated bound, or it is NaN.

``evaluation`` is the way in. It passes each kind of node to the module of that name:
``arithmetic``, ``integrals``, ``series`` or ``approach``, which finds limits.
"""
