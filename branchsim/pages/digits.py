"""Numbers with as many digits as their error supports."""

import math

UNDEFINED = "n/a"


def formatted(value: float | None, form: str) -> str:
    """The value in a format such as ``.3g``, or "n/a" if it is undefined."""
    return UNDEFINED if value is None or math.isnan(value) else format(value, form)


def rounded(value: float | None, error: float | None = None) -> str:
    """The value to the second digit of its error, or to four digits if it has none."""
    if value is None or not (error and math.isfinite(error) and math.isfinite(value)):
        return formatted(value, ".4g")
    places = 1 - math.floor(math.log10(abs(error)))
    if -6 < places <= 8:
        return f"{round(value, places) + 0.0:.{max(places, 0)}f}"
    digits = math.floor(math.log10(abs(value))) + places if value else 0
    return f"{value:.{min(max(digits, 0), 15)}e}"


def with_error(value: float | None, error: float | None) -> str:
    """The value ± its error, or the value alone if it has none."""
    if value is None or math.isnan(value) or not error or math.isnan(error):
        return rounded(value)
    return f"{rounded(value, error)} ± {rounded(error, error)}"


def interval(low: float, high: float) -> str:
    """Both ends of an interval, with as many digits as its width supports."""
    error = (high - low) / 2
    return f"{rounded(low, error)} to {rounded(high, error)}"
