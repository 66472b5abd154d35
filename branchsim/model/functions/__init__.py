"""Users' own functions: loading one from a file, and holding it as it was when it was given."""

from branchsim.model.functions.files import load_function, names_a_function, place_of
from branchsim.model.functions.record import UserFunction, as_function

__all__ = ["UserFunction", "as_function", "load_function", "names_a_function", "place_of"]
