# yaml-language-server: $schema=.schemas/model.schema.json
description: SIRS in which an infection takes effect after a delay

# Numbers, or expressions in other parameters. A study or --set can change any of them.
parameters:
  mu: 0.02      # births and deaths
  beta: 0.3     # transmission
  gamma: 1/10   # recovery
  delta: 0.01   # loss of immunity
  alpha: 0.5    # saturation of the incidence
  tau: 4        # the delay

# Functions and named terms. I(t - tau) is the value of I a time tau ago. Write every '*'.
definitions:
  f(x, y): beta*x*y/(1 + alpha*y)
  F: f(S, I(t - tau))

# For a distributed delay, declare it and make F: mean(f(S, I(t - latency))).
# delays:
#   latency: {family: gamma, shape: 3, scale: tau/3}

# d/dt of each compartment.
equations:
  S: mu - mu*S - F + delta*R
  I: F - (mu + gamma)*I
  R: gamma*I - (mu + delta)*R

# A compartment that everyone leaves after a fixed time is a stage, and has no equation.
# outflow(E) is then the rate at which its survivors leave.
# stages:
#   E: {inflow: F, duration: 5, loss: mu}

# Every infected compartment, and what infection adds to it (which may be 0). R0 is worked out from this.
new_infections: {I: F}

# Each compartment up to t = 0. These may depend on t.
history: {S: 0.99, I: 0.01, R: 0}

# A jump at t = 0.
# initial: {I: 0.05}
