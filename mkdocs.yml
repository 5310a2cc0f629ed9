# `mkdocs serve` shows the manual as a searchable site. It needs no network.
site_name: Offtake
site_description: Population viability analysis and catch limits, one animal at a time
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false # it would be fetched from the network
extra_css: [site/manual.css]
hooks: [docs/site/hooks.py]
exclude_docs: "*.py"
markdown_extensions:
  - toc:
      slugify: !!python/name:markdown.extensions.toc.slugify_unicode # as GitHub does
validation:
  anchors: warn

# A page that is missing here is still built, and can be searched.
nav:
  - index.md
  - Start:
      - start/installing.md
      - start/tutorial.md
      - start/choosing.md
      - start/other-tools.md
      - start/upgrading.md
  - Guides:
      - guides/app.md
      - guides/your-own-species.md
      - guides/vortex.md
      - guides/seabird-impact.md
      - guides/setting-a-limit.md
      - guides/comparing-rules.md
      - guides/counts-to-decision.md
      - guides/hidden-stocks.md
      - guides/banding.md
      - guides/mesa.md
      - guides/teaching.md
      - guides/cluster.md
      - examples/README.md
  - The scenario file:
      - reference/language/scenarios.md
      - reference/language/extending.md
      - reference/language/time.md
      - reference/language/age.md
      - reference/language/calculations.md
      - reference/language/chance.md
      - reference/language/individuals.md
      - reference/language/genetics.md
      - reference/language/management.md
  - Reference:
      - reference/results.md
      - reference/risk.md
      - reference/matrix.md
      - reference/decisions.md
      - reference/fitting.md
      - reference/tuning.md
      - reference/calculators.md
      - reference/files.md
      - reference/published-matrices.md
      - reference/vortex.md
      - reference/api.md
      - reference/limits.md
      - glossary.md
  - Methods:
      - methods/model.md
      - methods/validation.md
      - methods/papers.md
      - methods/trials.md
      - methods/speed.md
      - methods/architecture.md
      - references.md
