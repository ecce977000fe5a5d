"""A report, as text and as HTML."""

import html
import textwrap
from collections.abc import Sequence
from typing import NamedTuple

_WIDTH = 96
# No colours, so that it suits a light notebook and a dark one.
_CELL = "text-align: left; vertical-align: top; padding: 0.2em 1em 0.2em 0; background: none"


class Section(NamedTuple):
    title: str
    #: Each has a heading and a text.
    rows: list[tuple[str, str]]
    sentence: str = ""

    @property
    def every_row(self) -> list[tuple[str, str]]:
        return self.rows + [("For a paper", self.sentence)] * bool(self.sentence)


class Report:
    """What `summary` found. Print it, or let a notebook show it."""

    def __init__(self, sections: Sequence[Section]) -> None:
        self._sections = list(sections)

    @property
    def sentence(self) -> str:
        """The sentence for a paper, unwrapped; a line for each variable of a Dataset."""
        return "\n".join(section.sentence for section in self._sections if section.sentence)

    def __repr__(self) -> str:
        return "\n\n".join(map(_as_text, self._sections))

    def _repr_html_(self) -> str:
        return "".join(map(_as_html, self._sections))


def _as_text(section: Section) -> str:
    lines, width = [section.title], max(len(heading) for heading, _ in section.every_row) + 2
    for heading, words in section.every_row:
        lines += textwrap.wrap(
            words,
            _WIDTH,
            initial_indent=f"  {heading:{width}}",
            subsequent_indent=" " * (width + 2),
            break_on_hyphens=False,
        )
    return "\n".join(lines)


def _as_html(section: Section) -> str:
    rows = "".join(
        f'<tr style="background: none"><th style="{_CELL}; white-space: nowrap">'
        f'{html.escape(heading)}</th><td style="{_CELL}">{html.escape(words)}</td></tr>'
        for heading, words in section.every_row
    )
    # The classes keep MathJax from reading the dollars in a name as mathematics.
    return (
        '<div class="tex2jax_ignore mathjax_ignore" style="max-width: 52em">'
        f"<p><b>{html.escape(section.title)}</b></p>"
        f'<table style="table-layout: auto; margin-left: 0; color: inherit">{rows}</table></div>'
    )
