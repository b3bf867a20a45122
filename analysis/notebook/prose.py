"""Prose that quotes the run's own numbers."""

import inspect
import re

from IPython.display import display


def say(text: str) -> None:
    """Display `text` as Markdown. Pass anything that came from a file through `escape`."""
    text = inspect.cleandoc(text)
    display({"text/markdown": text, "text/plain": text}, raw=True)


def escape(text: object) -> str:
    """Make `text` show literally, on one line, in Markdown or HTML: no markup, no equations."""
    line = " ".join(str(text).split())
    line = re.sub(
        r"""[&<>"\\`*_\[\]#|~$]|^[-+]|(?<=\d)[.)](?= )""", lambda mark: f"&#{ord(mark[0])};", line
    )
    # MathJax reads the rendered page, but never pairs delimiters across elements.
    return re.sub(r"&#(36|92);", r"<span>\g<0></span>", line)
