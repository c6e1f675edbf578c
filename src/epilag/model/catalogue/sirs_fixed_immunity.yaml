description: Closed SIRS with immunity of fixed length, which oscillates past a Hopf point
parameters: {beta: 0.4, gamma: 0.2, omega: 50}
definitions:
  F: beta*S*I
equations:
  S: outflow(R) - F
  I: F - gamma*I
stages:
  R: {inflow: gamma*I, duration: omega}
new_infections: {I: F}
history: {S: 0.99, I: 0}
initial: {I: 0.01}
