"""A self-contained report page. All text is escaped here, once."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

_MOST_ROWS = 200

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; max-width: 62rem; margin: 2rem auto;
       padding: 0 1rem; }
h2 { margin-top: 2.5rem; padding-top: 1rem; border-top: 1px solid #d5dae1; }
table { border-collapse: collapse; margin: 1rem 0; font-variant-numeric: tabular-nums; }
th, td { text-align: left; vertical-align: top; padding: .25rem 1.2rem .25rem 0;
         border-bottom: 1px solid #e6e9ee; overflow-wrap: break-word; }
figure { margin: 1.5rem 0; } img { max-width: 100%; }
caption, figcaption { color: #566173; text-align: left; }
.warning { background: #fff4dc; border-left: 4px solid #e69f00; padding: .5rem 1rem; }
"""


def cell_text(value: Any) -> str:
    return "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)


class Report:
    def __init__(self) -> None:
        self._blocks: list[str] = []

    def heading(self, text: str) -> None:
        self._blocks.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str) -> None:
        self._blocks.append(f"<p>{escape(text)}</p>")

    def warning(self, text: str) -> None:
        self._blocks.append(f'<p class="warning">{escape(text)}</p>')

    def facts(self, facts: Mapping[str, Any]) -> None:
        rows = (
            f"<tr>{_cells('th', [name])}{_cells('td', [fact])}</tr>" for name, fact in facts.items()
        )
        self._blocks.append(f"<table>{''.join(rows)}</table>")

    def table(
        self, header: Sequence[str], rows: Sequence[Sequence[Any]], caption: str = ""
    ) -> None:
        if len(rows) > _MOST_ROWS:
            caption += f" (the first {_MOST_ROWS} of {len(rows):,} rows)"
        body = "\n".join(f"<tr>{_cells('td', row)}</tr>" for row in rows[:_MOST_ROWS])
        self._blocks.append(
            f"<table><caption>{escape(caption)}</caption>\n"
            f"<tr>{_cells('th', header)}</tr>\n{body}</table>"
        )

    def picture(self, png: bytes, caption: str) -> None:
        source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
        self._blocks.append(
            f'<figure><img alt="{escape(caption)}" src="{source}">'
            f"<figcaption>{escape(caption)}</figcaption></figure>"
        )

    def extend(self, other: "Report") -> None:
        self._blocks += other._blocks

    def html(self, title: str) -> str:
        return (
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>{escape(title)}</title><style>{_STYLE}</style></head>\n"
            f"<body><h1>{escape(title)}</h1>\n" + "\n".join(self._blocks) + "\n</body></html>\n"
        )


def _cells(tag: str, values: Iterable[Any]) -> str:
    return "".join(f"<{tag}>{escape(cell_text(value))}</{tag}>" for value in values)
