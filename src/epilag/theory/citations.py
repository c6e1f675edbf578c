"""The papers by their `source`, for those who print them and need none of the mathematics."""

AUTHORS = {
    "enatsu": "Enatsu et al.",
    "song": "Song, Ma and Takeuchi",
    "liu_zhang": "Liu and Zhang",
    "mccluskey": "McCluskey",
    "raji_allah": "Raji-allah and Talibi Alaoui",
    "epilag": "epilag (unrefereed)",
    "general": "the general theory",
}
TITLES = {
    "enatsu": "Global dynamics of a delayed SIRS epidemic model with a wide class of nonlinear incidence rates",
    "song": "Permanence of a delayed SIR epidemic model with density dependent birth rate",
    "liu_zhang": "Global stability for delay SIR epidemic model with vertical transmission",
    "mccluskey": "Global stability of an SIR epidemic model with delay and general nonlinear incidence",
    "raji_allah": (
        "Dynamics of a delayed epidemic model with Beddington-DeAngelis incidence rate and a constant infectious period"
    ),
    "epilag": "Results on the open problems of the five papers",
    "general": "Extinction, permanence and global stability for any model",
}
