site_name: ocsym
site_description: Symmetries and conservation laws for optimal control
use_directory_urls: false
hooks: [docs/tools/hook.py]
exclude_docs: |
  tools/
  benchmark.json
extra_css: [worksheet.css]
watch: [problems, ocsym, grammar]
validation: { anchors: warn, omitted_files: warn }
markdown_extensions: [tables, pymdownx.highlight, pymdownx.superfences, toc: { permalink: true }]
extra: { generator: false }
theme:
  name: material
  font: false
  features: [navigation.footer, search.highlight]
  icon: { logo: material/function-variant }
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      primary: blue grey
      toggle: { icon: material/weather-night, name: Dark }
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      primary: blue grey
      toggle: { icon: material/weather-sunny, name: Light }
nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - The paper: paper.md
  - More kinds of law: kinds.md
  - Hidden laws: hidden.md
  - Special cases: classification.md
  - The maximum principle: control.md
  - For economists: economics.md
  - Numeric extremals: numerics.md
  - Constraints: constraints.md
  - Gallery: [] # The hook fills this from problems/.
  - How it works:
      - book/index.md
      - book/principle.md
      - book/determining.md
      - book/counting.md
      - book/finding.md
      - book/noether.md
      - book/functions.md
  - What complete means: completeness.md
  - Speed: speed.md
  - Reference:
      - Problem files: reference/problems.md
      - The language: reference/language.md
      - Command line and REPL: reference/command-line.md
      - JSON: reference/json.md
      - Python: reference/python.md
      - Differences from Maple: reference/maple.md
  - Contributing: contributing.md
