"""Random models of several groups, against next-generation matrices built by hand and against their simulation."""

import numpy as np
import pandas as pd
import pytest
import yaml

import epilag

KERNELS = {  # each with the mean of exp(-rate lag), for a mean lag of 2
    "fixed": ({"value": 2}, lambda rate: np.exp(-2 * rate)),
    "gamma": ({"shape": 4, "scale": 0.5}, lambda rate: (1 + rate / 2) ** -4),
    "table": ({"lags": [1, 3], "weights": [1, 1]}, lambda rate: (np.exp(-rate) + np.exp(-3 * rate)) / 2),
}


def random_model(seed):
    """A model file in which `c` multiplies every contact rate, and its R0 as a function of the susceptible."""
    random = np.random.default_rng(seed)

    def pick(*options):
        return options[random.integers(len(options))]

    def number(low, high):
        return float(f"{random.uniform(low, high):.{pick(1, 6)}g}")

    groups, unit, family = range(pick(1, 2, 3)), pick(1, 1e7), pick(*KERNELS)
    mu, latency = pick(0, 0, 0.01, 4e-5), pick("none", "stage", "by hand", "unseen")
    immunity, share, vaccine = pick("rate", "stage", "unseen"), pick(0, number(0.05, 0.3)), pick(0, number(0.01, 0.1))
    sizes, gamma = [unit * number(0.2, 2) for _ in groups], [number(0.1, 0.3) for _ in groups]
    contacts = np.array([[number(0.1, 1) for _ in groups] for _ in groups])
    parameters = {"c": 1, "mu": mu, "tau": number(1, 5), "omega": number(5, 20), "eps": share, "v": vaccine, "e": 0.7}
    model = {key: {} for key in ("definitions", "equations", "stages", "new_infections", "history", "initial")}
    for i in groups:
        force = " + ".join(f"{contacts[i, j]}*I{j}/{sizes[j]}" for j in groups)
        onset = {"none": "F#", "stage": "outflow(E#)"}.get(latency, "exp(-mu*tau)*F#(t - tau)")
        waning = {"rate": "R#/omega", "stage": "outflow(R#)"}.get(immunity, "exp(-mu*omega)*G#(t - omega)")
        own = {
            "definitions": {
                "P#": f"c*({force})",
                "F#": "(S# + (1 - e)*V#)*P#",
                "O#": onset,
                "H#": f"eps*mean(exp(-({gamma[i]} + mu)*L)*O#(t - L))",  # those who are still there are isolated
                "G#": f"{gamma[i]}*I# + H#",
            },
            "equations": {
                "S#": f"mu*{sizes[i]} - S#*P# - (mu + v)*S# + 0.05*V# + {waning}",
                "V#": "v*S# - (1 - e)*V#*P# - (mu + 0.05)*V#",
                "I#": "O# - G# - mu*I#",
            },
            "stages": {},
            "new_infections": {"I#": "O# - H#"},
            "history": {"S#": 0.9 * sizes[i], "V#": 0, "I#": pick(0, f"{sizes[i]}*1e-3*exp(t/3)*(2 + sin(t))")},
            "initial": {"S#": 0.8 * sizes[i], "I#": 0.02 * sizes[i]},
        }
        if latency == "stage":
            own["stages"]["E#"] = {"inflow": "F#", "duration": "tau", "loss": "mu"}
        elif latency == "by hand":
            own["equations"]["E#"], own["history"]["E#"], own["history"]["I#"] = "F# - O# - mu*E#", 0, 0
        if latency in ("stage", "by hand"):
            own["new_infections"] = {"E#": "F#", "I#": 0}
        if immunity == "stage":
            own["stages"]["R#"] = {"inflow": "G#", "duration": "omega", "loss": "mu"}
        elif immunity == "rate":
            own["equations"]["R#"], own["initial"]["R#"] = "G# - R#/omega - mu*R#", 0.1 * sizes[i]
        for key, entries in yaml.safe_load(yaml.safe_dump(own).replace("#", str(i))).items():
            model[key] |= entries
    model |= {"parameters": parameters, "delays": {"L": {"family": family, **KERNELS[family][0]}}}

    def r0(susceptible):
        leaving = np.array(gamma) + mu
        time = (1 - share * KERNELS[family][1](leaving)) / leaving
        survival = 1 if latency == "none" else np.exp(-mu * parameters["tau"])
        return max(abs(np.linalg.eigvals(susceptible[:, None] * contacts / sizes * time * survival)))

    unvaccinated = (mu + 0.05) / (mu + 0.05 + vaccine)
    return {key: part for key, part in model.items() if part}, r0, np.array(sizes) * (0.3 + 0.7 * unvaccinated)


def check(seed, load):
    text, r0, at_rest = random_model(seed)
    model, points = load(yaml.safe_dump(text)), pd.DataFrame({"c": [0.01, 0.1, 1]})
    table = epilag.find_thresholds(model, points)
    assert list(table["status"]) == ["ok"] * 3
    assert list(np.sign(table["r0"] - 1)) == list(np.sign(table["growth_rate"]))
    if text["parameters"]["mu"]:
        np.testing.assert_allclose(table["r0"], points["c"] * r0(at_rest), rtol=1e-9)
        return
    # A closed population ends where its start puts it, once a weak infection has died out.
    end = epilag.simulate(model, [1500], {"c": 0.01}, rtol=1e-9).iloc[0]
    susceptible = np.array([end[f"S{i}"] + 0.3 * end[f"V{i}"] for i in range(len(at_rest))])
    assert table["r0"][0] == pytest.approx(0.01 * r0(susceptible), rel=1e-6)


@pytest.mark.filterwarnings("ignore:.*looks like a stage")
@pytest.mark.parametrize("seed", [1, 11, 14, 16])
def test_r0_of_a_random_model(model_from, seed):
    check(seed, model_from)
