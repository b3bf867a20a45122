"""LaTeX as MathML, which browsers set by themselves: no script, font or network is needed."""

import re
from html import escape

from latex2mathml.converter import convert

TAG = re.compile(r"\\tag\{([^{}]*)\}")
# TeX sets a thin space around the name of a function, except next to a bracket.
NAME = r"<m[io]>(arg|cos|exp|ln|log|max|min|sin|tan)</m[io]>"
FUNCTION = rf"<(msub|msup|munder)>{NAME}(?:(?!<\1>).)*?</\1>|{NAME}"
OPENING = r"<mo[^>]*>(?:&#x000(?:28|5B|7B);|\\?[(\[{])"
# Bars, slashes and full stops, which TeX sets close and browsers would space as operators.
ORDINARY = r"<mo([^>]*>&#x000(?:7C|2F|2E);)"
THIN = '<mspace width="0.167em"></mspace>'


def equation(latex: str, display: bool = False) -> str:
    """HTML for an equation. One that cannot be set shows as its source, of class "unrendered"."""
    number = "".join(f"<span>({escape(tag)})</span>" for tag in TAG.findall(latex))
    try:
        math = convert(TAG.sub("", latex).strip(), display="block" if display else "inline")
    except Exception:  # latex2mathml's errors share no narrower class.
        math = ""
    if not math or re.search(r"\\[a-zA-Z]", math):  # It passes on a command that it does not know.
        return f'<code class="unrendered">{escape(latex)}</code>'
    math = _spaced(re.sub(r' xmlns="[^"]*"', "", math))
    math = re.sub(ORDINARY, r'<mo lspace="0" rspace="0"\1', math)
    return f'<span class="equation">{math}{number}</span>' if display else math


def _spaced(math: str) -> str:
    def space(found: re.Match[str]) -> str:
        operands = ("</mi>", "</mn>", "</msub>", "</msup>", "</msubsup>")
        before = THIN * math.endswith(operands, 0, found.start())
        after = THIN * (not re.match(OPENING, math[found.end() :]))
        name = re.sub(NAME, r"<mi>\1</mi>", found[0])
        return f"<mrow>{before}{name}{after}</mrow>"

    return re.sub(FUNCTION, space, math)
