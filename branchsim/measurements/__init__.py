"""A laboratory's table as one sample's history of pressures.

``from_table`` takes the steps in turn: ``choosing`` picks the table and its columns, ``branches``
reads the rows' labels, ``drive`` turns the column into a capillary pressure, and ``order`` arranges
the rows. The file's words and the flags choose each reading. ``objections`` has what the numbers
can say against it, and ``conditions`` the fluid that ties pressures to radii.
"""
