"""Expand when making progress, shrink when stuck (chapter 3)."""

from optim.jit import kernel


@kernel(allocates=False)
def expand(size: float, largest: float) -> float:
    return min(2.0 * size, largest)


@kernel(allocates=False)
def shrink(size: float) -> float:
    return 0.5 * size


@kernel(allocates=False)
def adapt(
    size: float, failures: int, improved: bool, patience: int, largest: float
) -> tuple[float, int]:
    """The whole rule, for a search with sizes but no directions: the next size and failure count.

    `patience` is the thesis's MAXITER. The caller decides what a size below its smallest means.
    """
    if improved:
        return expand(size, largest), 0
    if failures + 1 >= patience:
        return shrink(size), 0
    return size, failures + 1
