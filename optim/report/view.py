"""A live view for the page: plotly's traces and layout, as plain dicts."""

import base64
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

import numpy as np

MOST_BYTES = 3_500_000  # An array costs 5.4 bytes a number. Thin a view to fit, and say so.

# plotly reads some tags in these as markup. Templates are not among them, so no text of a user's
# may go into a template.
_TEXT_KEYS = {"text", "hovertext", "customdata", "name", "label", "ticktext", "prefix", "title"}

_LAYOUT = {
    "font": {"family": "system-ui, sans-serif", "size": 13, "color": "#1c2430"},
    "margin": {"l": 8, "r": 8, "t": 32, "b": 8},
    "legend": {"orientation": "h", "yanchor": "bottom", "y": 1.0, "x": 0},
    "template": {"layout": {"xaxis": {"automargin": True}, "yaxis": {"automargin": True}}},
}


@dataclass(frozen=True)
class View:
    """Values may be numpy arrays. Texts are escaped here, and a newline breaks a line."""

    traces: Sequence[Mapping[str, Any]]
    caption: str
    layout: Mapping[str, Any] = field(default_factory=dict)

    def json(self) -> str:
        """Safe inside a script element."""
        figure = {"data": self.traces, "layout": _LAYOUT | dict(self.layout)}
        return json.dumps(_encoded(figure), separators=(",", ":")).replace("<", "\\u003c")


def plotly_script() -> str:
    from plotly.offline import get_plotlyjs

    return get_plotlyjs()


def _encoded(value: Any, is_text: bool = False) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and value.size and value.ndim:
        return _typed_array(value)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _encoded(item, key in _TEXT_KEYS) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_encoded(item, is_text) for item in value]
    if isinstance(value, str) and is_text:
        return escape(value, quote=False).replace("\n", "<br>")
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _typed_array(values: np.ndarray) -> dict[str, str]:
    if values.dtype.kind == "f":
        finite = values[np.isfinite(values)]
        # Single precision would blur map coordinates, which lie far from zero.
        is_far = finite.size and np.abs(finite).max() > min(100 * np.ptp(finite), 1e30)
        kind = "f8" if is_far else "f4"
    else:
        kind = "u2" if values.min() >= 0 and values.max() < 2**16 else "i4"
    return {
        "dtype": kind,
        "bdata": base64.b64encode(values.astype(f"<{kind}").tobytes()).decode(),
        "shape": ",".join(map(str, values.shape)),
    }
