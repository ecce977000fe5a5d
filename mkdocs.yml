site_name: hurst_accessor
theme:
  name: readthedocs
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Questions:
      - uncertainty.md
      - decisions.md
      - prediction.md
      - pooling.md
      - structure.md
      - methods.md
      - troubleshooting.md
  - Your data:
      - time.md
      - grids.md
      - windows.md
      - large-data.md
      - plots.md
      - recipes.md
      - peers.md
  - Look up:
      - api.md
      - limits.md
      - speed.md
      - real-data.md
      - calibration.md
      - measurements/prediction.md
      - measurements/pooling.md
      - architecture.md
