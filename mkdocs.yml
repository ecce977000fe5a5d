site_name: hurst_accessor
theme:
  name: readthedocs
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Getting started: index.md
  - decisions.md
  - time.md
  - grids.md
  - windows.md
  - plots.md
  - large-data.md
  - uncertainty.md
  - structure.md
  - choosing.md
  - troubleshooting.md
  - peers.md
  - methods.md
  - api.md
  - limits.md
  - speed.md
  - real-data.md
  - calibration.md
  - architecture.md
