# The least cost for each sample, with at most two hours of overtime on 9 days in 10.
name: lab
simulator: {python: "model.py:simulate"}
variables:
  technicians: {type: int, low: 1, high: 8, start: 6}
  analyser: {low: 3, high: 20, start: 15}  # samples an hour
measures:
  unit_cost: mean(cost) / mean(samples)
  bad_day: quantile(overtime, 0.9)
  worst_days: cvar(overtime, 0.9)
  late: share(overtime > 60)
minimize: unit_cost
require:
  - {output: bad_day, at_most: 120, tolerance: 10}
budget: 4000
seed: 1
