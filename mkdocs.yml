site_name: plantopt
site_description: Exact and heuristic solvers for factory design
use_directory_urls: false  # the site opens from disk
exclude_docs: |
  *.py
  __pycache__/

theme:
  name: material
  font: false  # no web fonts
  features: [navigation.sections, content.code.copy]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            filters: ["!^_"]
            members_order: source
            docstring_section_style: list

nav:
  - Start: index.md
  - Tutorials:
      - tutorials/hall.md
      - tutorials/decide.md
      - tutorials/week.md
      - tutorials/warehouses.md
      - tutorials/cells.md
      - tutorials/heuristic.md
      - tutorials/no-wait.md
      - tutorials/single-row.md
  - Reference:
      - reference/layout.md
      - reference/floorplan.md
      - reference/location.md
      - reference/p-median.md
      - reference/flowshop.md
      - reference/cells.md
      - reference/grouping.md
      - reference/rules.md
      - reference/custom.md
      - reference/commands.md
      - reference/files.md
      - reference/spreadsheets.md
      - reference/plans.md
      - reference/reports.md
      - reference/methods.md
      - reference/solvers.md
      - reference/studies.md
      - reference/decisions.md
  - api.md
  - How it works:
      - how-it-works/proofs.md
      - how-it-works/formulations.md
      - how-it-works/algorithms.md
      - how-it-works/published.md
      - papers.md
      - figures.md
      - extending.md
      - how-it-works/glossary.md
      - how-it-works/bibliography.md
