# H and V are the infectious shares of hosts and vectors, m is vectors per host, a the biting rate, b and c the
# chances of transmission to a host and to a vector, r recovery, and g the vectors' death rate.
description: Ross-Macdonald host and vector, with incubation in both
parameters: {m: 2, a: 0.3, b: 0.3, c: 0.5, r: 0.05, g: 0.12, tau_H: 10, tau_V: 10}
definitions:
  to_hosts: m*a*b*(1 - H - E_H)*V
  to_vectors: a*c*(1 - V - E_V)*H
equations:
  H: outflow(E_H) - r*H
  V: outflow(E_V) - g*V
stages:
  E_H: {inflow: to_hosts, duration: tau_H}
  E_V: {inflow: to_vectors, duration: tau_V, loss: g}
new_infections: {E_H: to_hosts, E_V: to_vectors, H: 0, V: 0}
history: {H: 0, V: 0, E_H: 0, E_V: 0}
initial: {H: 0.01}
