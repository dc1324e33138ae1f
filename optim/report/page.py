"""A self-contained report page. All text is escaped here, once."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

from optim.report.summary import Summary, cell_text
from optim.report.view import MOST_BYTES as MOST_VIEW_BYTES
from optim.report.view import View, plotly_script

MOST_BYTES = 11_500_000
_MOST_ROWS = 200
_MOST_CHARACTERS = 2_000  # of one text

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; max-width: 62rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: break-word; }
h1 { font-size: 1rem; font-weight: 500; color: #566173; }
h2 { margin-top: 2.5rem; padding-top: 1rem; border-top: 1px solid #d5dae1; }
table { border-collapse: collapse; margin: 1rem 0; font-variant-numeric: tabular-nums; }
th, td { text-align: left; vertical-align: top; padding: .25rem 1.2rem .25rem 0;
         border-bottom: 1px solid #e6e9ee; }
figure { margin: 1.5rem 0; } img { max-width: 100%; }
caption, figcaption { color: #566173; text-align: left; }
.answer { font-size: 1.35rem; line-height: 1.35; }
.scroll { overflow-x: auto; }
.warning { background: #fff4dc; border-left: 4px solid #e69f00; padding: .5rem 1rem; }
.view { height: min(34rem, 115vw); border: 1px solid #e6e9ee; }
@media print { .live { display: none; } }
"""

# Views stay hidden until this runs, so that a reader without scripts sees only the stills.
_DRAW_VIEWS = """
for (const figure of document.querySelectorAll("figure.live")) {
  const {data, layout} = JSON.parse(figure.querySelector("script").textContent);
  figure.hidden = false;
  Plotly.newPlot(figure.querySelector(".view"), data, layout, {
    responsive: true, displaylogo: false, showSendToCloud: false,
    modeBarButtonsToRemove: ["select2d", "lasso2d", "sendChartToCloud"],
  });
}
"""

_OFFLINE = (
    "default-src 'none'; img-src data: blob:; style-src 'unsafe-inline'; "
    "script-src 'unsafe-inline' 'unsafe-eval'"
)


class Report:
    def __init__(self) -> None:
        self._blocks: list[str] = []
        self._is_live = False

    def heading(self, text: str) -> None:
        self._blocks.append(f"<h2>{_text(text)}</h2>")

    def paragraph(self, text: str) -> None:
        self._blocks.append(f"<p>{_text(text)}</p>")

    def warning(self, text: str) -> None:
        self._blocks.append(f'<p class="warning">{_text(text)}</p>')

    def opening(self, summary: Summary, view: View | None = None) -> None:
        """The answer and its doubts, then the view, then the facts."""
        if summary.answer:
            self._blocks.append(f'<p class="answer">{_text(summary.answer)}</p>')
        for doubt in summary.doubts[:_MOST_ROWS]:
            self.warning(doubt)
        if view is not None:
            self._view(view)
        self.facts(summary.facts)

    def facts(self, facts: Mapping[str, Any]) -> None:
        rows = (
            f"<tr>{_cells('th', [name])}{_cells('td', [fact])}</tr>" for name, fact in facts.items()
        )
        self._blocks.append(f'<div class="scroll"><table>{"".join(rows)}</table></div>')

    def table(
        self, header: Sequence[str], rows: Sequence[Sequence[Any]], caption: str = ""
    ) -> None:
        """`header` is in words, with units."""
        if len(rows) > _MOST_ROWS:
            caption += f" (the first {_MOST_ROWS} of {len(rows):,} rows)"
        body = "\n".join(f"<tr>{_cells('td', row)}</tr>" for row in rows[:_MOST_ROWS])
        self._blocks.append(
            f'<div class="scroll"><table><caption>{_text(caption)}</caption>\n'
            f"<tr>{_cells('th', header)}</tr>\n{body}</table></div>"
        )

    def picture(self, png: bytes, caption: str) -> None:
        source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
        self._blocks.append(
            f'<figure><img alt="{_text(caption)}" src="{source}">'
            f"<figcaption>{_text(caption)}</figcaption></figure>"
        )

    def extend(self, other: "Report") -> None:
        self._blocks += other._blocks
        self._is_live |= other._is_live

    def fragment(self) -> str:
        return "\n".join(self._blocks)

    def html(self, title: str) -> str:
        head = (
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f'<meta http-equiv="Content-Security-Policy" content="{_OFFLINE}">'
            f"<title>{_text(title)}</title><style>{_STYLE}</style></head>\n"
            f"<body><h1>{_text(title)}</h1>"
        )
        tail = "</body></html>\n"
        if self._is_live:
            tail = f"<script>{plotly_script()}</script>\n<script>{_DRAW_VIEWS}</script>\n{tail}"
        return "\n".join([head, *self._blocks_within(MOST_BYTES - _size(head + tail)), tail])

    def _view(self, view: View) -> None:
        figure = view.json()
        if len(figure) > MOST_VIEW_BYTES:
            self.paragraph("This result is too large for a live view.")
            return
        self._is_live = True
        self._blocks.append(
            '<figure class="live" hidden><div class="view"></div>'
            f'<script type="application/json">{figure}</script>'
            f"<figcaption>{_text(view.caption)}</figcaption></figure>"
        )

    def _blocks_within(self, room: int) -> list[str]:
        kept = []
        for block in self._blocks:
            if (size := _size(block) + 1) <= room:
                kept.append(block)
                room -= size
        if left_out := len(self._blocks) - len(kept):
            kept.append(
                f'<p class="warning">To keep this page small, {left_out} of its pictures and '
                "tables are left out. The folder has them all.</p>"
            )
        return kept


def _size(html: str) -> int:
    return len(html.encode(errors="backslashreplace"))


def _text(text: str) -> str:
    return escape(text if len(text) <= _MOST_CHARACTERS else f"{text[:_MOST_CHARACTERS]} ...")


def _cells(tag: str, values: Iterable[Any]) -> str:
    return "".join(f"<{tag}>{_text(cell_text(value))}</{tag}>" for value in values)
