"""The cells of an executed notebook as HTML."""

import base64
import re
import struct
from html import escape
from pathlib import PurePosixPath
from urllib.parse import quote

from nbconvert.filters import strip_ansi
from nbformat import NotebookNode
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from analysis.course.editions import runs_of_cells
from analysis.course.markdown import to_html
from analysis.course.sources import has_tag


def notebook_html(notebook: NotebookNode) -> str:
    """The body of a page in the run's notebooks/ folder, with each solution folded."""
    parts = []
    for is_solution, cells in runs_of_cells(notebook):
        html = "\n".join(filter(None, map(_cell, cells)))
        folded = f'<details class="solution"><summary>Solution</summary>\n{html}\n</details>'
        parts.append(folded if is_solution else html)
    return re.sub(r"(?s)<table\b.*?</table>", r'<div class="scroll">\g<0></div>', "\n".join(parts))


def _cell(cell: NotebookNode) -> str:
    if cell.cell_type == "markdown":
        return to_html(cell.source)
    if cell.cell_type != "code" or not cell.source.strip():
        return ""
    if has_tag(cell, "injected-parameters") and "=" not in cell.source:
        return ""
    code = highlight(cell.source, PythonLexer(), HtmlFormatter(nowrap=True))
    code = re.sub(r'<span class="[npow]">([^<]*)</span>', r"\1", code)  # These have no colour.
    outputs = [
        _output(output)
        for index, output in enumerate(cell.outputs)
        if not (index and _repeats_caption(cell.outputs[index - 1], output))
    ]
    shown = [] if _only_speaks(cell.source) else [f'<pre class="code">{code}</pre>']
    return "\n".join([*shown, *outputs])


def _only_speaks(code: str) -> bool:
    """A cell that is one call of `say` on a text would print its own words twice."""
    return bool(re.fullmatch(r'say\(\s*r?f?r?"""(?:(?!""").)*"""\s*\)', code.strip(), re.DOTALL))


def _repeats_caption(before: NotebookNode, output: NotebookNode) -> bool:
    """Jupyter has no captions, so `Record.figure` says one after the image."""
    said = output.get("data", {}).get("text/markdown", "")
    return "figure" in before.get("metadata", {}) and said.startswith("<small>")


def _output(output: NotebookNode) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        return _figure(data, output.metadata.get("figure"))
    if "text/html" in data:
        return f'<div class="output">{data["text/html"]}</div>'
    if "text/markdown" in data:
        return f'<div class="said">{to_html(data["text/markdown"])}</div>'
    text = output.get("text") or data.get("text/plain") or "\n".join(output.get("traceback", []))
    return f'<pre class="output">{escape(strip_ansi(text))}</pre>'


def _figure(data: NotebookNode, file: str | None) -> str:
    """A recorded figure is linked. Any other has no file, and is embedded."""
    width, height = struct.unpack(">II", base64.b64decode(data["image/png"])[16:24])
    size = f'width="{width}" height="{height}"'
    if file is None:
        source = f"data:image/png;base64,{data['image/png'].strip()}"
        return f'<figure><img src="{source}" {size} alt="The figure of the code above"></figure>'
    link, caption = f"../{quote(file)}", escape(data.get("text/plain", ""))
    return (
        f'<figure id="{escape(PurePosixPath(file).stem)}"><a href="{link}">'
        f'<img src="{link}" {size} alt="{caption}"></a><figcaption>{caption}</figcaption></figure>'
    )
