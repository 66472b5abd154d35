"""What a run of trees says of one claim in one case.

Start at ``trials``, whose `Trial.judge` measures what the claim speaks of. ``steps`` then finds the
gap between its sides, or ``spans`` does for a differential equation. ``findings`` hands that gap to
the judge and sums it up, ``budget`` says how many more trees are worth growing, and ``reasons``
puts the findings in words.
"""
