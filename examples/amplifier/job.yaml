# The least power at which an amplifier keeps its gain and its swing. It needs ngspice.
simulator:
  command: [ngspice, --batch, amplifier.cir]
  templates: {amplifier.cir: amplifier.template}
  files: [transistor.lib]
  read:
    power: {after: "power ="}            # milliwatts
    swing: {after: "swing ="}            # volts
    gain: {file: gain.txt, column: 1}
  timeout: 30
variables:                               # ohms
  collector: {low: 2000, high: 30000, start: 4700}
  emitter: {low: 200, high: 2000, start: 390}
  bias: {low: 20000, high: 60000, start: 33000}
minimize: power
require:
  - {output: gain, at_least: 9, tolerance: 0.2}
  - {output: swing, at_least: 2.5, tolerance: 0.1}
budget: 600
seed: 1
