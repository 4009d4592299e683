# `make docs` builds the manual with this. It loads nothing from other hosts.
site_name: ensloc
site_description: Diagnose and verify covariance localization from your own ensemble
site_dir: build/site
use_directory_urls: false
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  icon: {logo: material/chart-bell-curve}
  palette: {primary: blue grey, accent: blue}
  features: [content.code.copy, navigation.footer, navigation.top, search.highlight, toc.follow]
extra_css: [manual.css]
extra: {generator: false}
hooks: [infra/manual/typeset.py]
markdown_extensions:
  - toc: {permalink: true}
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences

nav:
  - Start here: index.md
  - Tutorial: tutorial.md
  - choosing.md
  - trust.md
  - Guides:
      - guides/ensemble.md
      - guides/observations.md
      - guides/hybrid.md
      - guides/namelist.md
      - guides/paper.md
      - guides/experiments.md
      - guides/cluster.md
      - guides/schedule.md
      - guides/notebook.md
  - Methods:
      - methods/trials.md
      - methods/refined.md
      - methods/withholding.md
      - methods/ranking.md
      - methods/adaptive.md
      - methods/m15.md
      - methods/elf.md
      - methods/intervals.md
      - methods/filter.md
      - methods/monsoon.md
  - Measurements:
      - measured/cycling.md
      - measured/presets.md
      - measured/performance.md
  - Reference:
      - reference/commands.md
      - reference/study-keys.md
      - reference/experiment-keys.md
      - reference/files.md
      - reference/python.md
      - reference/inputs.md
      - reference/levels.md
      - reference/observation-files.md
      - reference/results.md
      - reference/export.md
      - reference/dart.md
      - reference/systems.md
      - reference/runs.md
      - reference/batch.md
      - reference/glossary.md
      - reference/bibliography.md
  - architecture.md
