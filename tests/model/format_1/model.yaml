# Every key of format 1. Later releases must read this file as it stands: never edit it.
description: Every key
parameters: {μ: 1e-2, R0: 3, beta: R0*gamma, gamma: 1/5, h: 12}
delays:
  a: {family: fixed, value: 2}
  b: {family: uniform, min: 1, max: h}
  c: {family: triangular, min: 0, mode: 2, max: h}
  d: {family: gamma, shape: 3, scale: 2}
  e: {family: weibull, shape: 2, scale: 3, max: h}
  f: {family: lognormal, meanlog: 1, sdlog: 0.5}
  g: {family: custom, density: s*(h - s)^2, min: 0, max: h}
  j: {family: table, lags: [1, 2], weights: [1, 3]}
  k: {family: table, file: lags.csv}
definitions:
  saturated(x, y): x*y/(1 + y**2)
  past: mean(I(t - a)) + mean(I(t - b)) + mean(I(t - c)) + mean(I(t - d)) + mean(I(t - e)) + mean(I(t - f))
    + mean(I(t - g)) + mean(I(t - j)) + mean(exp(-mu*k)*I(t - k))
  F: beta*where(t < 30, 1, 0.5)*saturated(S, past/9)
equations:
  dS/dt: mu*(1 - S) - F
  I': outflow(E) - (mu + gamma)*I
stages:
  E: {inflow: F, duration: 4, loss: mu}
new_infections: {E: F, I: 0}
history: {S: 0.9, I: 0.01*(1 + cos(2*pi*t))}
initial: {I: 0.05}
