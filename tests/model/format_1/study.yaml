# Later releases must read this file as it stands, with the same defaults: never edit it.
model: model.yaml
parameters: {R0: 2}
delays: {d: {shape: 4}}
design:
  lhs: {count: 3, ranges: {h: [10, 14], gamma: {min: 0.1, max: 1, scale: log}}}
histories: {count: 2}
boundaries: {R0: [0.5, 5]}
