"""The largest input that is accepted. Sizes are checked before anything is allocated for them."""

from hu_quantum.errors import InputError

MAX_VARIABLES = 50_000_000
MAX_ENTRIES = 200_000_000
# The square of a sum of MAX_ENTRIES such weights is still far inside the range of a float.
MAX_WEIGHT = 1e100
MIN_LARGEST_WEIGHT = 1e-250


def check_size(variables: float, entries: float = 0) -> None:
    """Refuse a problem beyond the limits."""
    for count, limit, noun in (
        (variables, MAX_VARIABLES, "variables"),
        (entries, MAX_ENTRIES, "entries"),
    ):
        if count > limit:
            raise InputError(
                f"{int(count):,} {noun} are above the limit of {limit:,}: check the size, or "
                "split the problem"
            )


def check_magnitude(largest: float) -> None:
    """Refuse couplings that are all so small that dividing by their norm would overflow."""
    if 0 < largest < MIN_LARGEST_WEIGHT:
        raise InputError(f"every coupling is below {MIN_LARGEST_WEIGHT:g}: rescale the weights")


def describe_bad_weight(value: float) -> str:
    """Say what is wrong with a weight that is not within ±MAX_WEIGHT, and how to mend it."""
    if value != value:
        return "is NaN: give a finite number"
    if abs(value) == float("inf"):
        return "is infinite: give a finite number"
    return f"is {value:g}, and sums of squares overflow above {MAX_WEIGHT:g}: rescale the weights"
