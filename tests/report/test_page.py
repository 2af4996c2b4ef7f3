import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from report.stored import configuration, outputs, stored

from esnrun.report import write_report
from esnrun.report.gather import gather
from esnrun.store.folder import OutputFolder

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
FLAGS += " --disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"
WIDTHS = (1280, 360)

# Frames give the page an exact width, which a headless window does not.
PROBE = """<body>%s<script>
const views = [...document.querySelectorAll("iframe")];
onload = () => document.body.textContent = JSON.stringify(views.map(frame => {
    const page = frame.contentDocument;
    return {
        overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
        images: [...page.images].map(image => image.naturalWidth),
        finding: page.querySelector(".finding").getBoundingClientRect().top,
        bold: page.querySelectorAll("b").length,
        text: page.body.innerText,
    };
}));
</script></body>"""


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    path = tmp_path_factory.mktemp("run")
    (path / "config.yaml").write_text("name: </pre><b>demo</b>\n")
    configurations = [
        configuration("<b>x</b>", np.linspace(1, 2, 10), outputs=outputs()),
        configuration("long" * 30, [np.inf, "ValueError: boom", *range(3, 11)]),
    ]
    paper = {
        "paper": "doe",
        "results": [{"model": "<b>x</b>", "metric": "test_mse", "value": 1}],
        "assumed": {"a.b": "Nothing is said about it."},
    }
    with stored(path, configurations, {"published": paper}, versions={"numpy": "2.0"}) as record:
        write_report(record)
    return path / "report.html"


def test_the_page_holds_everything_in_order_and_needs_nothing_else(page):
    text = page.read_text("utf-8")
    parts = ["ranks first", "The lead is significant", "<table", "Published results and ours", "Nothing is said"]
    parts += ["<img", "ValueError: boom", "name: &lt;/pre&gt;", "numpy 2.0"]
    positions = [text.index(part) for part in parts]
    assert positions == sorted(positions)
    assert set(re.findall(r'(?:src|href)="(.{5})', text)) == {"data:"}
    assert "<script" not in text


@pytest.mark.skipif(not CHROMIUM, reason="chromium is not on PATH")
def test_the_page_fits_a_desktop_and_a_phone(page, tmp_path):
    probe = page.with_name("probe.html")
    probe.write_text(PROBE % "".join(f'<iframe src="report.html" width="{w}" height="700"></iframe>' for w in WIDTHS))
    root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [CHROMIUM, *FLAGS.split(), *root, f"--user-data-dir={tmp_path}", probe.as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True).stdout
    views = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))
    assert len(views) == len(WIDTHS)
    for view in views:
        assert (view["overflow"], view["images"], view["bold"]) == (0, [900, 900], 0)
        assert view["finding"] < 200
        assert "<b>x</b> ranks first" in view["text"]


def test_a_gathered_page_opens_with_each_papers_claims(tmp_path):
    def paper(name, words, value):
        result = {"claim": words, "model": ["A", "B"], "metric": "test_mse", "value": value}
        citation = f'{name.title()} and Poe, "Title"'
        return {
            "published": {"paper": name, "citation": citation, "results": [result], "assumed": {"a.b": "Use `x`."}},
            "tables": {"table1": {"columns": {"E": {"metric": "test_mse"}}}},
        }

    configurations = [configuration("A", [1, 1.1, None]), configuration("B", [9, 9.1, 9])]
    whole = [configuration("A", [1, 1.1]), configuration("B", [9, 9.1])]
    with (
        stored(tmp_path / "a", whole, paper("doe", "Doe is right", 1), name="a") as first,
        stored(tmp_path / "b", whole, paper("roe", "Roe is right", 9), name="b") as second,
        stored(tmp_path / "c", configurations, name="plain") as third,
        OutputFolder(tmp_path / "all") as folder,
    ):
        gather([first, second, third], folder, plots=False)
    text = (folder.path / "report.html").read_text("utf-8")
    parts = ["Do the papers hold?</h1>", "Doe and Poe</strong></a>. Of 1 published claim, 1 holds."]
    parts += [
        "Under another interpretation, 1 of those that hold fails.</p>",
        "Of 1 published claim, 1 holds.</p>\n</div>",
        "Doe is right",
        "Under another interpretation: B (worse)",
        "Roe is right",
    ]
    parts += ["Doe and Poe: tables", 'class="published"', "<summary>Other interpretations of", "Use <code>x</code>."]
    parts += ["Roe and Poe: tables", "<h2>plain</h2>", "Repeat the <code>esnrun run</code> command"]
    positions = [text.index(part) for part in parts]
    assert positions == sorted(positions)
    assert "`" not in text


def test_a_claim_that_spans_runs_names_the_run_of_each_figure(tmp_path):
    result = {"claim": "Errors are small", "model": "A", "metric": "test_mse", "value": 1}
    paper = {"published": {"paper": "doe", "results": [result]}}
    with (
        stored(tmp_path / "a", [configuration("A", [1, 1.1])], paper, name="laser") as first,
        stored(tmp_path / "b", [configuration("A", [9, 9.1])], paper, name="sines") as second,
        OutputFolder(tmp_path / "all") as folder,
    ):
        gather([first, second], folder, plots=False)
    rows = re.findall(r">(\w+), A: mean .*>(\w+)</td></tr>", (folder.path / "report.html").read_text("utf-8"))
    assert rows == [("laser", "matches"), ("sines", "worse")]
