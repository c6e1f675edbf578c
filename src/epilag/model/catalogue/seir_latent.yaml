description: SEIR in which everyone who survives the latent period becomes infectious at its end
parameters: {mu: 0.01, beta: 0.5, gamma: 0.2, tau: 5}
definitions:
  F: beta*S*I
equations:
  S: mu - mu*S - F
  I: outflow(E) - (mu + gamma)*I
  R: gamma*I - mu*R
stages:
  E: {inflow: F, duration: tau, loss: mu}
new_infections: {E: F, I: 0}
history: {S: 0.96, I: 0.01, R: 0}
