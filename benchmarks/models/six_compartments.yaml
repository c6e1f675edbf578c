description: Hosts and vectors, each with a latent class.
parameters: {A: 2, mu: 0.002, sigma: 0.2, gamma: 0.1, B: 400, m: 0.1, nu: 0.12, bh: 0.0001, bv: 0.0002, tau: 2}
definitions:
  Fh: bh*S*W
  Fv: bv*V*I
equations:
  S: A - mu*S - Fh
  E: exp(-mu*tau)*Fh(t - tau) - (mu + sigma)*E
  I: sigma*E - (mu + gamma)*I
  V: B - m*V - Fv
  L: Fv - (m + nu)*L
  W: nu*L - m*W
new_infections: {E: exp(-mu*tau)*Fh(t - tau), I: 0, L: Fv, W: 0}
history: {S: 990, E: 0, I: 5, V: 4000, L: 0, W: 10}
