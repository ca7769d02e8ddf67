site_name: Voltarena
site_dir: build/site
strict: true
use_directory_urls: false  # so that the site also opens from a folder, with no server
hooks: [docs/generate/site.py]
exclude_docs: |
  generate/
  results/
  *.py
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
not_in_nav: |
  examples/
  *.txt.md

theme:
  name: material
  font: false  # web fonts would be fetched from another host
  features: [content.code.copy, navigation.sections, navigation.top]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
extra_css: [site.css]
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

nav:
  - Home: index.md
  - tutorial.md
  - Worlds:
      - worlds/dial-a-ride.md
      - worlds/carsharing.md
      - worlds/shared-charging.md
      - worlds/commuter.md
  - Guides:
      - api.md
      - training.md
      - learners.md
      - tuning.md
      - benchmark.md
      - agents.md
      - your-data.md
      - roads.md
      - grid.md
      - reports.md
      - siting.md
  - Measurements:
      - reproduction.md
      - performance.md
  - Reference:
      - Python: reference/python.md
      - reference/commands.md
      - reference/results.md
      - Recipes: reference/recipes.md
      - Dial-a-ride: reference/dial-a-ride.md
      - Carsharing: reference/carsharing.md
      - Shared charging: reference/shared-charging.md
      - Commuter: reference/commuter.md
      - New worlds: reference/extending.md
      - glossary.md
  - Development:
      - architecture.md
      - contributing.md
