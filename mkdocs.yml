site_name: Fair MAPF
site_description: Fair multi-agent path finding with self-interested agents
extra_css: [site.css]
use_directory_urls: false
hooks: [docs/site.py]
exclude_docs: site.py

theme:
  name: readthedocs
  # It would load from a network; Pygments colours the code instead.
  highlightjs: false

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            # A docstring may describe several parameters in one line.
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            docstring_section_style: list
            filters: ["!^_"]
            merge_init_into_class: true
            show_root_toc_entry: false
            show_source: false

markdown_extensions:
  - codehilite: { guess_lang: false, noclasses: true }
  - toc: { permalink: true }

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

not_in_nav: /files/
nav:
  - Home: index.md
  - files/examples/tutorial.ipynb.md
  - Planning:
      - rules.md
      - roads.md
      - planners.md
      - proofs.md
      - crowds.md
      - online.md
      - lifelong.md
      - pictures.md
  - Learning:
      - environment.md
      - libraries.md
      - learning.md
      - benchmarking.md
  - Auctions:
      - mechanisms.md
      - priority.md
      - auditing.md
      - bidding.md
      - karma.md
  - Findings:
      - performance.md
      - paper.md
      - experiments.md
  - Reference:
      - command.md
      - formats.md
      - architecture.md
      - reference/fair_mapf_env.md
      - reference/solvers.md
      - reference/mechanism.md
      - reference/fair_mapf_lab.sweep.md
      - reference/fair_mapf_lab.report.md
