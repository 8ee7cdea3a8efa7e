# Fit a screening model to a synthetic trial, made with incidence 0.0025, sojourn 1.8 and sensitivity 0.8.
name: calibration
simulator: {python: "model.py:simulate"}
variables:
  incidence:   {low: 0.0005, high: 0.01, start: 0.001, log: true}  # new cancers a person a year
  sojourn:     {low: 0.5, high: 6, start: 4, log: true}            # mean years before symptoms
  sensitivity: {low: 0.3, high: 1, start: 0.5}                     # chance that a screen finds a cancer
targets: observed.csv
budget: 400
seed: 1
