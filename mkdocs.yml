# `make site` builds the manual into site/. It loads nothing from the network, and can be read without a web server,
# except that the search box needs one (`mkdocs serve`).
site_name: esnrun
site_description: Echo state network experiments from a short YAML file
use_directory_urls: false

theme:
  name: material
  font: false
  features: [navigation.footer, navigation.sections]
  palette: {primary: blue grey}
extra_css: [style.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

exclude_docs: |
  *.py
  __pycache__/

# The tables that esnrun wrote. The results pages link to them.
not_in_nav: |
  results/*/*.md

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - tutorial.md
  - how-it-works.md
  - glossary.md
  - Guides:
      - guides/your-data.md
      - guides/methods.md
      - guides/saved-networks.md
      - guides/forecasting.md
      - guides/your-model.md
      - guides/optimizers.md
      - guides/leaderboard.md
      - guides/papers.md
      - guides/python.md
      - guides/scale.md
  - Reference:
      - reference/commands.md
      - reference/config.md
      - reference/api.md
      - reference/data-files.md
      - reference/splits.md
      - reference/output-files.md
      - reference/reports.md
      - reference/plots.md
      - reference/plugins.md
      - reference/method-notes.md
      - reference/forecast-method.md
  - Results:
      - results/reproduction.md
      - results/optimizers.md
      - results/forecast-accuracy.md
      - results/performance.md
  - Project:
      - upgrading.md
      - architecture.md
