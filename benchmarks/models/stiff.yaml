# A host and a vector that lives about a million times faster.
parameters: {beta: 0.3, k: 100000, tau: 10}
definitions:
  F: beta*S*V
equations:
  S: 0.001 - F - 0.001*S
  I: exp(-0.001*tau)*F(t - tau) - 0.101*I
  V: k*(2*I*(1 - V) - V)
new_infections: {I: exp(-0.001*tau)*F(t - tau), V: 2*k*I*(1 - V)}
history: {S: 0.99, I: 0.001, V: 0}
