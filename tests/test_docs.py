"""Check the manual: its commands run, its links resolve, and the generated pages are current."""

import math
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from commands import esnrun

from esnrun import __all__ as exported_names
from esnrun import shipped
from esnrun.config.load import load_config
from esnrun.network.draw import draw_reservoir
from esnrun.streams import RandomStreams

ROOT = Path(__file__).parent.parent
README = ROOT / "README.md"
TUTORIAL = ROOT / "docs/tutorial.md"
MANUAL = [*sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("docs/*/*.md"))]
PAGES = [README, ROOT / "CONTRIBUTING.md", ROOT / "examples/README.md", *MANUAL]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def blocks(page):
    """Return the language and text of each fenced code block on a page."""
    return BLOCK.findall(page.read_text("utf-8"))


EXAMPLE_PAGES = [page for page in PAGES if {"console", "python"} & dict(blocks(page)).keys()]


def test_the_generated_pages_are_current(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "docs")
    for name, text in runpy.run_path(str(ROOT / "docs/generate.py"))["pages"]().items():
        assert (ROOT / "docs" / name).read_text("utf-8") == text, "run `make docs`"


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    links = {page: re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")) for page in PAGES}
    assert not [(page.name, link) for page in PAGES for link in links[page] if not (page.parent / link).exists()]
    assert {page.relative_to(ROOT).as_posix() for page in MANUAL} <= set(links[README])


def test_the_site_navigation_lists_every_page():
    navigation = yaml.safe_load((ROOT / "mkdocs.yml").read_text("utf-8"))["nav"]
    listed = re.findall(r"[\w/-]+\.md", str(navigation))
    assert sorted(listed) == sorted(page.relative_to(ROOT / "docs").as_posix() for page in MANUAL)


def test_the_api_reference_covers_every_exported_name():
    page = (ROOT / "docs/reference/api.md").read_text("utf-8")
    assert set(re.findall(r"^### `esnrun\.(\w+)", page, re.MULTILINE)) == {*exported_names, "sklearn"}


def test_links_to_sections_find_their_headings():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}

    for page in PAGES:
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#([^)]+)", page.read_text("utf-8")):
            assert anchor in anchors(page.parent / name if name else page), (page.name, anchor)


def test_shipped_configs_have_the_distinct_names_they_are_listed_by():
    assert set(shipped.configs().values()) == {*ROOT.glob("configs/**/*.yaml"), *ROOT.glob("examples/*.yaml")}
    assert [load_config(path).header.name for path in shipped.configs().values()] == list(shipped.configs())


def write_example_files(folder):
    """Write the data files that the pages' examples assume."""
    sales = [100 + i + 20 * math.sin(i * math.pi / 6) + 3 * math.sin(i * i) for i in range(120)]
    months = (f"{2010 + i // 12}-{i % 12 + 1:02},{value:.1f}" for i, value in enumerate(sales))
    shops = (f"{s},{i},{v + 9 * (i % 5 == s):.1f},{int(i % 5 == s)}" for s in range(3) for i, v in enumerate(sales))
    people = (
        f"{p},{math.sin(i * (0.4 + p / 50)) * (1 + i // 20):.3f},{('sit', 'walk')[i // 20]},{20 + p},{190 - p}"
        for p in (7 * k % 30 for k in range(30))
        for i in range(40)
    )
    for name, lines in {
        "sales.csv": ["month,sales", *months],
        "shops.csv": ["shop,week,sales,promo", *shops],
        "people.csv": ["person,motion,doing,age,height", *people],
    }.items():
        (folder / name).write_text("\n".join(lines))


def run_python(code):
    """Run a Python example: in this process, unless it registers a plug-in, which would outlast the test."""
    if "plugin" in code:
        subprocess.run([sys.executable, "-c", code], check=True)
    else:
        exec(code, {"__name__": "__main__"})


def run_command(command, in_shell):
    """Run a command and return its standard output. Unless `in_shell` is set, `esnrun` runs in this process."""
    program, *words = shlex.split(command, comments=True)
    if in_shell or program != "esnrun":
        return subprocess.check_output(command, shell=True, encoding="utf-8", errors="replace")
    return esnrun(*words).stdout


def run_examples(page):
    """Follow a page in the current folder, and return what its commands printed.

    The README's commands run in a real shell, which checks the installed script. This process is quicker for the rest.
    """
    printed = ""
    for language, text in blocks(page):
        if new_file := re.match(r"# (\S+\.(yaml|py))", text):
            Path(new_file[1]).write_text(text, "utf-8")
        elif extended_file := re.match(r"# Add to the end of (\S+)", text):
            with open(extended_file[1], "a", encoding="utf-8") as file:
                file.write(text)
        elif language == "python":
            run_python(text)
        elif language == "console":
            for command in re.findall(r"^\$ (.*)", text, re.MULTILINE):
                printed += run_command(command, in_shell=page == README)
    return printed


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    """Change to an empty folder, with this environment's `esnrun` and `python` first on the PATH."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setattr(sys, "path", list(sys.path))
    return tmp_path


@pytest.mark.parametrize("page", [page for page in EXAMPLE_PAGES if page != TUTORIAL], ids=lambda page: page.name)
def test_the_commands_on_a_page_run(page, workspace):
    write_example_files(workspace)
    run_examples(page)


def test_the_tutorial_gives_the_results_that_it_shows(workspace):
    shutil.copytree(ROOT / "examples", workspace / "examples")
    printed = " ".join(run_examples(TUTORIAL).split())
    page = TUTORIAL.read_text("utf-8")

    first_result = re.search(r"^demand +10 .*", page, re.MULTILINE)[0]
    finding = " ".join(re.findall(r"^> (.*)", page, re.MULTILINE))
    assert " ".join(first_result.split()) in printed
    assert finding and finding in printed
    _caption, table = Path("results/compare/table.md").read_text("utf-8").split("\n\n")
    assert table in page


def test_the_worked_extension_works():
    names = {}
    exec(dict(blocks(ROOT / "docs/architecture.md"))["py"], names)
    reservoir, _ = draw_reservoir(names["Star"](units=5), 1, 0, RandomStreams(0))
    assert reservoir.w.nnz == 8 and max(abs(np.linalg.eigvals(reservoir.w.toarray()))) == pytest.approx(0.9)


def test_shell_completion_offers_shipped_configs():
    environment = os.environ | {
        "_ESNRUN_COMPLETE": "bash_complete",
        "COMP_WORDS": "esnrun run mso_p",
        "COMP_CWORD": "2",
    }
    done = subprocess.run([sys.executable, "-m", "esnrun"], env=environment, capture_output=True, text=True)
    assert done.stdout.split() == ["plain,mso_psoesn"]
