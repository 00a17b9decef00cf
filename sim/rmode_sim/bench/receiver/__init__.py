"""The BPSK receiver, and its simulators."""

GROUPS = {
    "noiseless": "noiseless",
    "scatter": "scatter",
    "acquisition": "acquisition",
    "weak": "weak",
    "rejection": "rejection",
    "motion": "motion",
    "limits": "limits",
    "equivalence": "equivalence",
    "speed": "speed",
    "memory": "memory",
}
