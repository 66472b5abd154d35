"""A variable for claims about averages. docs/averages.md explains it."""


def moment(tree):
    """The volume of each pore times its depth, summed over the tree."""
    return (tree.volume * tree.depth).sum()
