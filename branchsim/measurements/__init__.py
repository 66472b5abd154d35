"""A laboratory's table as one sample's history of pressures.

``from_table`` takes the steps in turn: ``choosing`` picks the table and its columns, ``one_sample``
its rows, ``branches`` reads their labels, ``points`` gathers the numbers, ``drive`` turns them into
capillary pressures, and ``order`` arranges them. The file's words and the flags choose each
reading. ``objections`` has what the numbers can say against it, and ``conditions`` the fluid that
ties pressures to radii.
"""
