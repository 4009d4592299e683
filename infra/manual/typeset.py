"""A hook for MkDocs. Equations become MathML, so the site needs no script or font for them."""

import re
from html import unescape
from typing import Any

from latex2mathml.converter import convert

_EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_page_content(html: str, **_: Any) -> str:
    return _EQUATION.sub(_typeset, html)


def _typeset(equation: re.Match[str]) -> str:
    tag, latex = equation.groups()
    mathml = convert(unescape(latex), display="block" if tag == "div" else "inline")
    return f'<{tag} class="arithmatex">{mathml}</{tag}>'
