"""The pages of a run: their HTML, and how a browser lays them out."""

import base64
import io
import json
import os
import re
import shutil
import subprocess
from urllib.parse import unquote
from xml.etree import ElementTree

import pytest
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from PIL import Image

from analysis import atomic
from analysis.course import sources
from analysis.course.markdown import to_html
from analysis.course.pages import Chapter, page_file, write_pages
from analysis.notebook import escape

PLACE = r"<b>Sant'Anna</b> & $5 or $6 *a* `b` \(c\) [d](e) | www.example.org"
PROSE = r"""# A & B?

The lead, with $\frac{a}{b}$ and [the next](02_b.ipynb).

## Sums

$$y = a_1 + a_2 + a_3 + a_4 + a_5 + a_6 + a_7 + a_8 + a_9 + a_{10} + a_{11} + a_{12} + a_{13}
    + \sum_i x_i \tag{14}$$"""
BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"
)
# Opens each page at a phone's width, and reports on it once all have loaded.
MEASURE = """<script>
onload = () => document.body.textContent = JSON.stringify([...document.querySelectorAll("iframe")]
  .map(frame => frame.contentDocument).map(page => ({
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    broken: [...page.querySelectorAll("img:not([loading])")].filter(i => !i.naturalWidth).length,
    stacked: [...page.querySelectorAll("mfrac")].map(({children: [over, under]}) =>
      over.getBoundingClientRect().bottom <= under.getBoundingClientRect().top),
    solutions: [...page.querySelectorAll(".solution pre")].map(code => code.checkVisibility()),
  })));
</script>"""


def soup(html):
    return BeautifulSoup(html, "html.parser")


def said(text):
    return new_output("display_data", {"text/markdown": text})


def chapter(out, name):
    png, file = io.BytesIO(), f"figures/{name}/fig01_map.png"
    Image.new("RGB", (900, 300)).save(png, "png")
    for path in (file, f"notebooks/{name}.ipynb", f"results/{name}.json"):
        atomic.write(out / path, png.getvalue())
    image = {"image/png": base64.b64encode(png.getvalue()).decode(), "text/plain": PLACE}
    outputs = [
        new_output("display_data", image, metadata={"figure": file}),
        said(f"<small>{escape(PLACE)}</small>"),
        new_output("stream", text=PLACE * 3),
        new_output("display_data", {"text/html": f"<table><tr>{'<td>wide</td>' * 40}</table>"}),
    ]
    cells = [
        new_markdown_cell(PROSE),
        new_code_cell("draw('<i>')", outputs=outputs),
        new_code_cell('say(f"""At {place}""")', outputs=[said(f"At {escape(PLACE)}, $g < 1$")]),
        new_code_cell("answer = 42", metadata={"tags": ["solution"]}),
        new_markdown_cell("Because.", metadata={"tags": ["solution"]}),
    ]
    event = {"name": PLACE, "origin": "simulated", "sites": 2, "note": PLACE, "credit": PLACE}
    claim = {"item": "Figure 1", "paper": PLACE, "found": PLACE, "verdict": "not testable"}
    results = {"events": [event], "numbers": {}, "claims": [claim | {"data": [event]}]}
    results["figures"] = [{"file": file, "caption": PLACE}]
    return Chapter(name, "agrees", [], results, new_notebook(cells=cells))


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    out = tmp_path_factory.mktemp("a run")
    write_pages(out, [chapter(out, "01_loma_prieta"), chapter(out, "02_b")])
    return out


def pages(out):
    return [out / "index.html", *sorted(out.glob("notebooks/*.html"))]


@pytest.mark.parametrize("committed", [False, True])
def test_links_lead_to_the_runs_own_files_and_equations_render(run, committed):
    out = sources.REPORTS if committed else run
    read = {path.resolve(): soup(path.read_text(encoding="utf-8")) for path in pages(out)}
    for path, page in read.items():
        assert not page.select("script, .unrendered, link:not([rel=icon])")
        links = [a["href"] for a in page("a") if not a["href"].startswith("https://")]
        for link in links + [i["src"] for i in page("img") if not i["src"].startswith("data:")]:
            file, _, anchor = unquote(link).partition("#")
            target = (path.parent / file).resolve() if file else path
            assert target.is_file(), f"{path.name} links to {link}"
            assert not anchor or read[target].find(id=anchor), f"{path.name} links to {link}"
    linked = {a["href"] for a in read[(out / "index.html").resolve()]("a")}
    assert {f"notebooks/{path.stem}.html" for path in out.glob("notebooks/*.ipynb")} <= linked


def test_a_notebook_page(run):
    page = soup(page_file(run, "01_loma_prieta").read_text())
    assert page.title.text.startswith("A & B?")
    assert page.find(rel="next")["href"] == "02_b.html" and not page.find(rel="prev")
    assert page.find("a", string="the next")["href"] == "02_b.html"
    assert page.img["src"] == "../figures/01_loma_prieta/fig01_map.png"
    assert [code.text.strip() for code in page.select("pre.code")] == ["draw('<i>')", "answer = 42"]
    (solution,) = page.select("details:not([open])")
    assert "42" in solution.text and "Because." in solution.text
    assert page.select_one(".equation > span").text == "(14)" and not page.main("li")


def test_text_from_a_file_stays_text(run):
    index, page, _ = (soup(path.read_text()) for path in pages(run))
    (sentence,) = page.select(".said")
    assert sentence.text.strip() == f"At {PLACE}, g<1" and len(sentence("math")) == 1
    assert page.figcaption.text == page.img["alt"] == index.figcaption.text == PLACE
    assert not index("b") and not page("b") and not sentence("a")


def test_the_index_shows_totals_and_what_is_missing(run):
    index = soup((run / "index.html").read_text())
    assert [count.text for count in index.select(".totals tr")[1]("td")[:4]] == ["0", "0", "1", "6"]
    first, second = index.select(".claims tr")[1:3]
    assert "SIMULATED" in first.text and first.a["href"].endswith("#fig01_map")
    assert second.th.text == "Figure 2" and second.select_one(".tag").text == "missing"
    assert "no results of 02_lisbon" in index.text


@pytest.mark.parametrize(
    ("latex", "spaces"),
    [(r"b\log r", 2), (r"\exp(x)", 0), (r"b\log_{10} r", 2), (r"\sin^2 x", 1)],
)
def test_functions_are_spaced_as_in_tex(latex, spaces):
    math = ElementTree.fromstring(to_html(f"${latex}$"))
    assert len(math.findall(".//mspace")) == spaces
    assert all(len(script) == 2 for script in math.findall(".//msub") + math.findall(".//msup"))


@pytest.mark.parametrize("latex", [r"\nosuchcommand{<b>}", "x^", r"\left( x"])
def test_an_equation_that_cannot_be_set_shows_its_source(latex):
    assert soup(to_html(f"${latex}$")).select_one(".unrendered").text == latex


@pytest.mark.skipif(not BROWSER, reason="needs chromium")
def test_in_a_browser_at_the_width_of_a_phone(run, tmp_path):
    shown = pages(run) + pages(sources.REPORTS)
    frames = "".join(f'<iframe width="360" src="{path.as_uri()}"></iframe>' for path in shown)
    (tmp_path / "frames.html").write_text(frames + MEASURE)
    command = [BROWSER, *FLAGS.split(), f"--user-data-dir={tmp_path / 'profile'}"]
    command += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command.append((tmp_path / "frames.html").as_uri())
    dom = subprocess.run(command, capture_output=True, text=True, timeout=300, check=True).stdout
    measured = json.loads(re.search(r"<body>(.*)</body>", dom)[1])
    for path, page in zip(shown, measured, strict=True):
        assert (page["overflow"], page["broken"]) == (0, 0), path.name
        assert all(page["stacked"]) and not any(page["solutions"]), path.name
    assert measured[1]["stacked"] == [True] and measured[1]["solutions"] == [False]
