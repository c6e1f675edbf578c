description: A case of McCluskey's Example 3
parameters: {Lambda: 2, mu_S: 0.25, mu_I: 0.25, gamma: 0.25, beta: 0.5}
delays:
  latency: {family: uniform, min: 0, max: 4}
definitions:
  f(x, y): x^2/(1 + x)*log(1 + y)
  F: beta*mean(f(S, I(t - latency)))
equations:
  S: Lambda - mu_S*S - F
  I: F - (mu_I + gamma)*I
new_infections: {I: F}
history: {S: 5, I: 0.1}
