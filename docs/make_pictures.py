"""Draw the tutorial's pictures by running its own config. `make pictures` runs this, and it needs chromium."""

import contextlib
import re
import runpy
import subprocess
import tempfile
from pathlib import Path

from PIL import Image

import esnrun

DOCS = Path(__file__).resolve().parent
PALETTE_SIZE = 128  # enough for a plot, and much smaller than full colour


def save_picture(source: Path) -> None:
    """Copy a PNG file to docs/images, with a reduced palette."""
    with Image.open(source) as image:
        reduced = image.convert("RGB").quantize(PALETTE_SIZE, Image.Quantize.MAXCOVERAGE)
    reduced.save(DOCS / "images" / source.name, optimize=True)


def photograph_first_report() -> None:
    """Save a screenshot of the top of the report that `make run` writes."""
    page = (esnrun.run("mso_psoesn").folder / "report.html").resolve()
    screenshot = Path("report.png").resolve()
    options = ["--headless", "--no-sandbox", "--hide-scrollbars", "--window-size=900,655"]
    subprocess.run(["chromium", *options, f"--screenshot={screenshot}", page.as_uri()], check=True, capture_output=True)
    save_picture(screenshot)


def plot_comparison() -> None:
    """Run the tutorial's `compare.yaml`, and save its two plots."""
    runpy.run_path(str(DOCS.parent / "examples/make_demand_csv.py"))
    tutorial = (DOCS / "tutorial.md").read_text("utf-8")
    config = re.search(r"```yaml\n(# compare\.yaml.*?)```", tutorial, re.DOTALL)[1]
    Path("compare.yaml").write_text(config, "utf-8")
    plots = esnrun.run("compare.yaml").folder / "plots"
    save_picture(plots / "bars.png")
    save_picture(plots / "outputs.png")


if __name__ == "__main__":
    (DOCS / "images").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        photograph_first_report()
        plot_comparison()
