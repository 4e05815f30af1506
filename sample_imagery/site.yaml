# A synthetic site: the image, history and rain were generated from the values in truth.json.
# To assess a real one, put your own files here, and delete the lines `effort` and `synthetic`.
name: Sample shrubland (synthetic)
image:
  path: synthetic_image.tif   # paths are relative to this file
  date: 2021-01-01
  # pixel_size_m: 0.25        # needed only where the file has no scale
  # area: plot.geojson        # to use part of the image
history:                      # optional: cover or NDVI over ten years or more
  path: synthetic_history.csv
rain:
  path: synthetic_rain.csv    # daily amounts
scenarios:                    # today's climate is always added, as "baseline"
  - {name: 15% fewer storms, event_rate_change: -0.15}
  - {name: 30% fewer storms, event_rate_change: -0.3}
  - {name: 45% fewer storms, event_rate_change: -0.45}
horizon: 2100
effort: quick                 # quick, standard or thorough
seed: 1
synthetic: true               # labels the report
