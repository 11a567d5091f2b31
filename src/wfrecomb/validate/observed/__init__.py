"""Verdicts on a real experiment, from its rank among neutral experiments of the same design."""

OBSERVED_CLAIMS = {
    "observed_drift": "The amount of change is that of drift, at an N among the candidates.",
    "observed_outliers": "No site changed more than a neutral genome's most extreme site would.",
    "observed_parallel": "The replicates do not move together more than drift allows.",
    "observed_linkage": "LD decays as the map says.",
}
