site_name: jaxfield
theme: readthedocs
use_directory_urls: false
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/
validation:
  omitted_files: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/hooks.py]
            show_source: false
            show_root_toc_entry: false
            show_if_no_docstring: true
            docstring_options: { warnings: false }
nav:
  - index.md
  - Start: [methods.md, conventions.md, switching.md, examples.md]
  - Gravity and magnetics:
      [forward.md, bodies.md, mesh-inversion.md, surveys/components.md, surveys/remanence.md, surveys/geology.md, approximation.md, transforms.md, separation.md]
  - Seismic: [signals.md, layered-media.md, refraction.md, imaging.md]
  - Results: [results/findings.md, results/uncertainty.md, results/figures.md, results/report.md]
  - Throughout: [fitting.md, jax/inversion.md, jax/derivatives.md, jax/ecosystem.md, scale.md, files.md, files/meaning.md, files/surveys.md, files/models.md, files/seismic.md, performance.md, architecture.md]
  - Reference:
      - reference/forward.md
      - reference/inverse.md
      - reference/fields.md
      - reference/findings.md
      - reference/signal.md
      - reference/seismic.md
      - reference/io.md
      - reference/plot.md
      - reference/parallel.md
