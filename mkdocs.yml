site_name: imp-gym
site_dir: build/site
use_directory_urls: false         # so that the site also opens from a folder
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
validation:
  anchors: warn
  omitted_files: warn
markdown_extensions: [pymdownx.superfences, {toc: {permalink: true}}]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
nav:
  - index.md
  - First steps:
      - quickstart.md
      - tutorial-jacket.md
      - tutorial-bridge.md
      - glossary.md
  - Research:
      - environments.md
      - agents.md
      - ddmac.md
      - commands.md
  - Your own structure:
      - spec.md
      - register.md
      - limits.md
      - advice.md
      - plan.md
      - records.md
      - surprises.md
      - audit.md
      - pushover.md
  - Methods and evidence:
      - model.md
      - filters.md
      - benchmarks.md
      - results.md
      - reproduction.md
  - Reference:
      - api.md
      - development.md
