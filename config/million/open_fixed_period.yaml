# Time is in infectious periods (tau = 1) and numbers are shares of S0 (Lambda = mu1), which loses nothing.
# `excess` is R0 - 1, and `crowding` is alpha1*mu1/beta: Theorem 5.2 settles the values from 1 up.
# Theorem A settles the rest, so the search finds no open point and says so.
description: "The problem of Raji-allah and Talibi Alaoui, now settled: the endemic equilibrium attracts if R0 > 1."
model: sir_fixed_period
parameters:
  tau: 1
  excess: 1
  crowding: 0.1
  Lambda: mu1
  mu3: mu1
  beta: (1 + excess)*mu2*(1 + alpha2)/(1 - exp(-mu2*tau))
  alpha1: crowding*beta/mu1
history: {S: 0.9, I: 0.01, R: 0}
design:
  sobol:
    count: 100000
    seed: 1
    ranges:
      excess: {min: 0.1, max: 100, scale: log}
      crowding: {min: 0.000001, max: 0.99, scale: log}
      mu1: {min: 0.003, max: 3, scale: log}
      mu2: {min: 0.003, max: 10, scale: log}
      alpha2: {min: 0.01, max: 10, scale: log}
t_end: 1000
histories: {count: 3, seed: 1, hostile: true}
trajectories: 4
search: true
