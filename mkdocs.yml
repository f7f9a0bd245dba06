site_name: pdzoom
site_description: Valid intervals for the best of many noisy estimates
theme:
  name: material
  font: false
validation:
  anchors: warn
  omitted_files: warn
markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            # Signatures and docstrings are completed on import.
            force_inspection: true
            docstring_style: numpy
            docstring_section_style: list
            docstring_options:
              warn_missing_types: false
            heading_level: 3
            show_bases: false
            show_root_toc_entry: false
            show_source: false
nav:
  - index.md
  - choosing.md
  - differences.md
  - shrinkage.md
  - significance.md
  - samples.md
  - assumptions.md
  - guarantees.md
  - tables.md
  - grids.md
  - corrections.md
  - method.md
  - validity.md
  - coverage.md
  - speed.md
  - limits.md
  - reference.md
  - contributing.md
