"""Repairs: claims that are one edit away from a refuted one, and that the trees agree with.

`edits` makes the candidates, `screening` ranks them on the trees already grown, and `confirming`
puts the best to the one judge, on fresh trees. Only that last step vouches for anything.
"""
