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
markdown_extensions: [pymdownx.highlight, pymdownx.superfences, {toc: {permalink: true}}]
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
  - For researchers:
      - researchers/environment.md
      - researchers/batches.md
      - researchers/evaluate.md
      - researchers/train.md
      - researchers/stable-baselines.md
      - researchers/pettingzoo.md
      - researchers/limits.md
      - researchers/filter.md
      - researchers/paths.md
      - researchers/audit.md
      - researchers/sweeps.md
      - researchers/benchmark.md
  - For engineers:
      - engineers/first-advice.md
      - engineers/structure.md
      - engineers/records.md
      - engineers/limits.md
      - engineers/report.md
      - engineers/surprises.md
      - engineers/jacket.md
      - engineers/corrosion.md
      - engineers/bridge.md
      - engineers/pushover.md
  - Reference:
      - reference/spec.md
      - reference/register.md
      - reference/records.md
      - reference/files.md
      - reference/limits.md
      - reference/commands.md
      - reference/environments.md
      - reference/agents.md
      - reference/evaluation.md
      - reference/advice.md
      - reference/api.md
      - reference/glossary.md
  - Methods:
      - reference/model.md
      - reference/filters.md
      - reference/planner.md
      - reference/surprises.md
      - reference/ddmac.md
      - reference/pushover.md
      - reference/benchmarks.md
  - The project:
      - results.md
      - reproduction.md
      - development.md
      - writing-a-law.md
