"""Surfer 6 text grids."""

import numpy as np

from optim.arrays import Floats

_BLANK = "1.70141e38"


def to_text(x: Floats, y: Floats, values: Floats) -> str:
    """`values[y, x]` are NaN where blank. Both axes rise evenly."""
    known = values[np.isfinite(values)]
    lines = ["DSAA", f"{len(x)} {len(y)}", f"{x[0]:.12g} {x[-1]:.12g}", f"{y[0]:.12g} {y[-1]:.12g}"]
    lines.append(f"{known.min():.6g} {known.max():.6g}" if known.size else f"{_BLANK} {_BLANK}")
    for row in values.tolist():
        lines.append(" ".join(f"{value:.6g}" for value in row).replace("nan", _BLANK))
    return "\n".join(lines) + "\n"
