"""Every .tex table compiles with pdflatex and no package, and fits a page of the article class."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from report.stored import configuration, results

from esnrun.report.tables.formats import Table
from esnrun.report.tables.latex import format_latex
from esnrun.report.tables.standard import default_table

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on PATH")
GREEK = "".join(chr(code) for code in [*range(0x391, 0x3AA), *range(0x3B1, 0x3CA)] if code != 0x3A2)
NAMES = ["ρ = 0.9", GREEK, "Snášel ±2 × R² ≤ ∞ ę ά", '[a]$b_c% \\x{ ~^<|>#&"', "*", "温度 🙂", "W" * 200, ""]


def complaints(folder, texts):
    body = "\n\\clearpage\n".join(texts)
    (folder / "all.tex").write_text(f"\\documentclass{{article}}\\begin{{document}}\n{body}\\end{{document}}", "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", "-no-shell-escape", "all.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, timeout=120)
    log = (folder / "all.log").read_text("utf-8", "replace")
    found = re.findall(r"^(?:!|Overfull|Missing character|.*Float too large).*", log, re.MULTILINE)
    assert found or done.returncode == 0
    return found


def random_table(rng):
    words = ["a", "Wiener-Hopf", "mmmmmmmm", "WWWW", "reservoir.spectral_radius", "(x=0.5)", "illicit", "QUOTED", "ρ"]
    rows, labels = rng.choice([1, 4, 45, 100]), rng.integers(1, 6)

    def text(most):
        return " ".join(rng.choice(words, rng.integers(1, most)))

    columns = {f"{text(4)}{n}": [text(6) for _ in range(rows)] for n in range(labels)}
    columns |= {f"{text(4)} {n}": rng.normal(size=rows) * 10.0 ** rng.integers(-20, 5) for n in range(rng.integers(12))}
    return Table(text(40), pd.DataFrame(columns), labels)


@needs_latex
def test_awkward_tables_fit(tmp_path):
    scores = [{"test_mse": value, "accuracy": -1e-100, "esr": np.inf} for value in (1.234e-5, 2.5e-3)]
    runs = [
        results([configuration(name, scores) for name in NAMES], name=" ".join(NAMES)),
        results(
            [configuration("A", scores, {"reservoir.spectral_radius": n / 7, "data.tau": n % 2}) for n in range(1500)]
        ),
    ]
    rng = np.random.default_rng(0)
    shown = [*map(default_table, runs), *(random_table(rng) for _ in range(20))]
    assert (
        complaints(tmp_path, [*map(format_latex, shown), format_latex(Table("Empty", pd.DataFrame(columns=["a"])))])
        == []
    )


@needs_latex
def test_the_papers_tables_fit(tmp_path):
    files = sorted((Path(__file__).parents[2] / "docs/results/paper").glob("*.tex"))
    assert files
    assert complaints(tmp_path, [file.read_text("utf-8") for file in files]) == []


@needs_latex
def test_a_table_that_is_too_wide_is_noticed(tmp_path):
    assert complaints(tmp_path, [r"\begin{table}\begin{tabular}{l}" + "wide " * 30 + r"\end{tabular}\end{table}"])


def test_no_cell_is_lost_when_a_table_is_split():
    frame = pd.DataFrame(np.arange(1000, 3000).reshape(100, 20) * 7, columns=[f"c{n}" for n in range(20)])
    text = format_latex(Table("Split", frame))
    assert text.count(r"\begin{table}") > 1
    assert {int(number) for number in re.findall(r"\d{4,}", text)} == set(frame.to_numpy().ravel())


def test_greek_and_powers_of_ten_are_set_as_mathematics():
    text = format_latex(Table("c", pd.DataFrame({"model": ["ρ = 0.9"], "E": [1.5e-7]})))
    assert r"\ensuremath{\rho} = 0.9 & $1.5{\times}10^{-7}$ \\" in text
