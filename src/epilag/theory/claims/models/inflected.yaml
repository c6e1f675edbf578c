description: A case of McCluskey's Example 3 whose incidence is flat in S at the endemic equilibrium
parameters: {Lambda: 2, mu_S: 0.25, mu_I: 0.25, gamma: 0.25, beta: 0.5}
definitions:
  f(x, y): ((x - 1)^3 + 1)*y
  F: beta*f(S, I(t - 2))
equations:
  S: Lambda - mu_S*S - F
  I: F - (mu_I + gamma)*I
new_infections: {I: F}
history: {S: 5, I: 0.1}
