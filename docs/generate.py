"""Write the generated pages in docs/reference. `make docs` runs this, and a test checks that they are current."""

import json
from pathlib import Path

from api_reference import api_page
from config_reference import config_page

from esnrun.config.catalog import Catalog
from esnrun.config.schema import json_schema


def pages() -> dict[str, str]:
    """Return the text of each generated file, by its path within docs/."""
    return {
        "reference/api.md": api_page(),
        "reference/config.md": config_page(),
        "reference/esnrun.schema.json": json.dumps(json_schema(Catalog()), ensure_ascii=False) + "\n",
    }


if __name__ == "__main__":
    for name, text in pages().items():
        (Path(__file__).parent / name).write_text(text, "utf-8")
