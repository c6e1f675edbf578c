import pytest

SIR = """
parameters: {{mu: 0.02, gamma: 0.1, {parameters}}}
definitions:
  F: {incidence}
equations:
  S: mu - mu*S - F
  I: F - (mu + gamma)*I - {treatment}
new_infections: {{I: F}}
history: {{S: 0.9, I: 0.1}}
"""


@pytest.fixture(scope="session")
def sir(model_from):
    """SIR with births, in which the infected leave at the rate 0.12, with any incidence and treatment."""

    def load(incidence, parameters, treatment="0"):
        return model_from(SIR.format(incidence=incidence, parameters=parameters, treatment=treatment))

    return load


@pytest.fixture(scope="session")
def groups(model_from):
    """SIS groups of size 1 that recover at the rate 0.2 and infect each other by a matrix."""

    def load(matrix):
        rows = range(len(matrix))
        lines = ["parameters:", *(f"  b{i}{j}: {matrix[i][j]}" for i in rows for j in rows), "equations:"]
        new = [f"(1 - I{i})*({' + '.join(f'b{i}{j}*I{j}(t - 1)' for j in rows)})" for i in rows]
        lines += [*(f"  I{i}: {new[i]} - 0.2*I{i}" for i in rows), "new_infections:"]
        lines += [*(f"  I{i}: {new[i]}" for i in rows), "history:", *(f"  I{i}: 0.01" for i in rows)]
        return model_from("\n".join(lines))

    return load
