"""The BPSK receiver, and its simulators."""

GROUPS = {
    "noiseless": "noiseless",
    "scatter": "scatter",
    "acquisition": "acquisition",
    "weak": "weak",
    "rejection": "rejection",
    "motion": "motion",
    "limits": "limits",
    "echoes": "echoes.targets",
    "echo_chain": "echoes.chain",
    "echo_limits": "echoes.limits",
    "echo_station": "echoes.station",
    "equivalence": "equivalence",
    "speed": "speed",
    "memory": "memory",
}
