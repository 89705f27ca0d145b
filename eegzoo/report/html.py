"""The parts of a report that is one HTML file, with no script and no outside resource."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Sequence
from html import escape

from matplotlib.figure import Figure

from eegzoo.report import figures

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2126; background: #fff; max-width: 68rem;
       margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #d5d9de }
.table { overflow-x: auto }
table { font-size: 14px; border-collapse: collapse; font-variant-numeric: tabular-nums;
        overflow-wrap: normal }
th, td { padding: .3rem .6rem; border-bottom: 1px solid #e4e7ea; text-align: right; vertical-align: bottom }
td { white-space: nowrap }
th[scope=row], th:first-child, .words td, .words th { text-align: left; white-space: normal }
th[scope=row] { font-weight: 500; min-width: 4rem }
.verdict, .warning { padding: .5rem .9rem; border-left: 4px solid #1f5fa8; background: #f1f5fa }
.warning { border-color: #c8610a; background: #fdf3e7 }
.note { color: #565e68; font-size: .9em }
img { max-width: 100% }
.figures img { max-height: 14.5rem; vertical-align: top; margin-bottom: .5rem }
"""


def page(title: str, body: Iterable[str]) -> str:
    """Return a whole page, under a heading."""
    head = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>",
    ]
    return "\n".join([*head, f"<h1>{escape(title)}</h1>", *body, "</body>\n</html>\n"])


def text(words: str, kind: str = "") -> str:
    """Return a paragraph; its kind may be "note", "verdict" or "warning"."""
    return f'<p class="{kind}">{escape(words)}</p>'


def table(header: Sequence[str], rows: Iterable[Sequence[object]], kind: str = "") -> str:
    """Return a table of numbers, or of the kind "words"."""
    lines = ["<tr>" + "".join(f'<th scope="col">{escape(name)}</th>' for name in header) + "</tr>"]
    for first, *others in rows:
        fields = "".join(f"<td>{escape(str(field))}</td>" for field in others)
        lines.append(f'<tr><th scope="row">{escape(str(first))}</th>{fields}</tr>')
    return f'<div class="table"><table class="{kind}">\n' + "\n".join(lines) + "\n</table></div>"


def image(figure: Figure, description: str) -> str:
    """Return a figure that lies in the page."""
    return f'<img alt="{escape(description)}" src="{address(figure)}">'


def address(figure: Figure) -> str:
    """Return a figure as a data address."""
    return f"data:image/png;base64,{base64.b64encode(figures.png(figure)).decode()}"
