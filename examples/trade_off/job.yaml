name: clinic
simulator: {python: "model.py:simulate"}
variables:
  doctors:       {type: int, low: 2, high: 6, start: 4}
  minutes_apart: {low: 4, high: 11, start: 5}
  block:         {type: int, low: 1, high: 6, start: 4}
  nurse:         {choices: [false, true], start: false}
minimize: cost
maximize: seen_promptly
front_size: 10
budget: 1200
seed: 1
