# `make docs` builds this into out/site. The site loads nothing from the network.
site_name: quayplan
site_description: Robust berth and quay crane planning for container terminals
site_dir: out/site
strict: true
hooks: [docs/site/hooks.py]
exclude_docs: |
  *.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

extra:
  polyfills: [site/iframe-worker.js]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          options:
            filters: ["!^_", "!^test_"]
            heading_level: 3
            members_order: source
            separate_signature: true
            show_attribute_values: false
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

# The hooks make index.md, reference.md and licence.md.
nav:
  - Home: index.md
  - glossary.md
  - limits.md
  - For planners:
      - planners-guide.md
      - running.md
      - board.md
      - service.md
      - tables.md
      - outputs.md
      - rules.md
      - objectives.md
      - uncertainty.md
      - simulation.md
      - review.md
      - replan.md
  - For engineers:
      - files.md
      - api.md
      - frames.md
      - reference.md
      - plugins.md
      - solvers.md
      - backends.md
      - cluster.md
      - architecture.md
  - For researchers:
      - model.md
      - methods.md
      - rolling.md
      - benchmarks.md
  - licence.md
