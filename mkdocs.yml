site_name: hurst_accessor
theme:
  name: readthedocs
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - How persistent is it?:
      - uncertainty.md
      - pooling.md
      - structure.md
      - methods.md
      - troubleshooting.md
  - decisions.md
  - What follows from it?: prediction.md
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
      - architecture.md
  - Measurements:
      - measurements/noise.md
      - measurements/methods.md
      - measurements/calibration.md
      - measurements/tests.md
      - measurements/prediction.md
      - measurements/pooling.md
      - measurements/speed.md
