site_name: eegzoo
site_description: A Keras 3 model zoo for motor-imagery EEG
use_directory_urls: false  # so that the site opens from disk too
theme:
  name: readthedocs
  highlightjs: false
extra_css: [site.css]
hooks: [docs/tools/pages.py]
exclude_docs: /tools/
not_in_nav: /files/
watch: [README.md, eegzoo]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - attr_list
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      toc_depth: 2

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            show_overloads: false
            allow_inspection: false  # read the source, never import it
            extensions: [docs/tools/docstrings.py]
            docstring_options:
              # The extension checks the arguments' names, since it can read groups of them.
              warn_unknown_params: false
              warn_missing_types: false
            docstring_section_style: list
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_signature_annotations: true
            signature_crossrefs: true
            line_length: 90
            show_attribute_values: false
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

# docs/tools/pages.py makes index.md from the README, and the pages under reference/ from the source.
nav:
  - Home: index.md
  - Pretrained models:
      - choosing.md
      - session.md
      - your-cap.md
      - following.md
      - presets.md
      - keras.md
      - sharing.md
  - Data:
      - recordings.md
      - formats.md
      - datasets.md
  - Training:
      - training.md
      - models.md
      - classical.md
  - Evaluation and use:
      - evaluation.md
      - benchmark.md
      - explanations.md
      - deployment.md
  - Measurements:
      - results.md
      - performance.md
  - API reference:
      - reference.md
      - reference/eegzoo.md
      - reference/eegzoo.data.md
      - reference/eegzoo.datasets.md
      - reference/eegzoo.presets.md
      - reference/eegzoo.training.md
      - reference/eegzoo.models.md
      - reference/eegzoo.layers.md
      - reference/eegzoo.classical.md
      - reference/eegzoo.evaluation.md
      - reference/eegzoo.report.md
      - reference/eegzoo.explain.md
      - reference/eegzoo.deploy.md
      - reference/eegzoo.errors.md
      - reference/eegzoo.cli.md
  - Project:
      - development.md
