"""What a run of trees says of one claim in one medium.

A trial works out the ``gaps`` between the claim's sides, ``findings`` sums them up, and ``reasons``
puts that in words. ``trials`` judges step by step, and ``spans`` a differential equation.
"""
