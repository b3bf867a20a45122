"""Markdown as Jupyter reads it, written as HTML that needs no script."""

import re
from html import unescape

from mistune.plugins.table import table
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath

from analysis.course.equations import equation


def to_html(markdown: str) -> str:
    html = MarkdownWithMath(_Renderer(escape=False), plugins=[table]).render(markdown)
    punctuated = r'<math display="inline">(?:(?!</math>).)*</math>[.,;:)]+'
    return re.sub(punctuated, r'<span class="unbroken">\g<0></span>', html)


def plain_text(html: str) -> str:
    return unescape(re.sub(r"<[^>]*>", "", html)).strip()


class _Renderer(IPythonRenderer):
    def inline_math(self, body: str) -> str:
        return equation(body)

    def block_math(self, body: str) -> str:
        return equation(body, display=True)

    def latex_environment(self, name: str, body: str) -> str:
        return equation(rf"\begin{{{name}}}{body}\end{{{name}}}", display=True)

    def heading(self, text: str, level: int, **_: object) -> str:
        anchor = "-".join(re.findall(r"\w+", plain_text(text).lower()))
        return f'<h{level} id="{anchor}">{text}</h{level}>\n'

    def link(self, text: str, url: str, title: str | None = None) -> str:
        """A link to a notebook beside this one leads to its page."""
        return super().link(text, re.sub(r"^([\w.-]+)\.ipynb\b", r"\1.html", url), title)
