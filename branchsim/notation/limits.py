"""How much the reader takes on. docs/notation.md states each of these."""

from branchsim.notation.places import Place, ReadingError, refusal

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


def too_deep(place: Place) -> ReadingError:
    cause = f"this is nested deeper than the limit of {OPERATION_DEPTH} operations."
    return refusal(place, cause, "Write it more simply.")


def too_large(place: Place) -> ReadingError:
    return refusal(
        place,
        f"written out in full, this passes the limit of {CLAIM_SIZE:,} numbers, names and "
        "operations.",
        "Write it more simply, with fewer definitions inside each other.",
    )


def too_many_values(place: Place) -> ReadingError:
    cause = f"this is to be tried at more values than the limit of {VALUES}."
    return refusal(place, cause, "Give fewer values after for:")
