site_name: branchsim
site_description: A Monte Carlo verifier for Gu and Bazant's theory of capillary pressure hysteresis
copyright: © 2026 the branchsim developers, under the MIT licence
use_directory_urls: false # so that the site opens from disk, with no server
watch: [README.md, CONTRIBUTING.md]

# Paths are from the top of the repository: see docs/hooks/pages.py.
nav:
  - Home: README.md
  - docs/tutorial.md
  - The verifier:
      - docs/check.md
      - docs/manuscripts.md
      - docs/finding.md
      - docs/own-rules.md
      - docs/averages.md
      - docs/calculus.md
      - docs/notation.md
      - docs/trees.md
      - docs/sweeps.md
      - docs/networks.md
  - The laboratory:
      - docs/fitting.md
      - docs/tables.md
      - docs/curves.md
      - docs/cells.md
  - Large studies:
      - docs/saved-runs.md
      - docs/clusters.md
  - Methods and evidence:
      - docs/model.md
      - docs/statistics.md
      - docs/calibration.md
      - docs/findings.md
      - docs/performance.md
  - docs/reference.md
  - CHANGELOG.md
  - Development:
      - CONTRIBUTING.md
      - docs/architecture.md

strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

hooks: [docs/hooks/pages.py, docs/hooks/reference.py]

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, toc.follow]
  palette:
    primary: blue grey
extra_css: [docs/hooks/site.css]

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # GitHub's anchors, which keep Greek letters.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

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
            show_signature_annotations: true
            separate_signature: true
            signature_crossrefs: true
            line_length: 80
            members_order: source
            filters: ["!^_"]
            docstring_style: google
