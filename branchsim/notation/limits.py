"""How much the reader takes on. docs/notation.md states each of these."""

SOURCE_LENGTH = 100_000
EQUATION_LENGTH = 10_000
EQUATIONS = 1_000
BRACKET_DEPTH = 100
OPERATION_DEPTH = 150
INTEGRAL_DEPTH = 3
SUM_DEPTH = 3
LIMIT_DEPTH = 2
DERIVATIVE_ORDER = 6
# Values of one name in a for: line, and their combinations in one claim.
VALUES = 100
# Numbers, names and operations, once definitions are written out.
CLAIM_SIZE = 10_000
DERIVATION_SIZE = 100_000
# Operations on single numbers, for the integrals of one evaluation.
WORK = 400_000_000
