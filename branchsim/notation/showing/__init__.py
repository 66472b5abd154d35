"""Trees shown back to the person who typed them."""

from branchsim.notation.nodes import Node
from branchsim.notation.showing import latex, plain


def shown(
    left: Node, right: Node, symbol: plain.Symbol, relation: str, condition: Node | None = None
) -> tuple[str, str]:
    """An equation as a line of Unicode, and as LaTeX."""
    rest = symbol, relation, condition
    in_a_line = plain.equation(
        plain.with_sign_in_front(left), plain.with_sign_in_front(right), *rest
    )
    return in_a_line, latex.equation(left, right, *rest)
