# `make site` gathers the pages, adds the notebooks and the reference, and then builds with this.
site_name: csemtk
strict: true
use_directory_urls: false # so that it opens from a folder, with no server
theme:
  name: readthedocs
  highlightjs: false # it would load from another host
  navigation_depth: 2
extra_css: [style.css]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_options: { warnings: false } # tests/test_help.py checks them
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            line_length: 90
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_overloads: false
            show_root_toc_entry: false
            show_source: false
nav:
  - README.md
  - Start here:
      - docs/tutorial.md
      - docs/methods-compared.md
      - docs/glossary.md
  - Data and models:
      - docs/data.md
      - docs/surveys.md
      - docs/priors.md
      - docs/prospects.md
      - docs/sections.md
      - docs/lines.md
      - docs/receivers.md
      - docs/feasibility.md
  - Runs and results:
      - docs/sampling.md
      - docs/posterior.md
      - docs/exploring.md
      - docs/exports.md
      - docs/command-line.md
      - docs/clusters.md
      - docs/store.md
  - Other physics:
      - docs/own-physics.md
      - docs/receiver-functions.md
      - docs/world.md
  - Reference:
      - docs/interface.md
      - reference/data.md
      - reference/surveys.md
      - reference/priors.md
      - reference/runs.md
      - reference/a-sounding.md
      - reference/a-section.md
      - reference/prospects-under-a-line.md
      - reference/voronoi-cells.md
      - reference/many-receivers.md
      - reference/other-results.md
      - reference/other-physics.md
  - The project:
      - docs/methods.md
      - docs/validation.md
      - docs/benchmarks.md
      - docs/outside-data.md
      - docs/architecture.md
      - CONTRIBUTING.md
