"""`rmode ship`, from switching on to a month at sea."""

GROUPS = {
    "ship_start": "start",
    "ship_gnss": "gnss",
    "ship_latency": "latency",
    "ship_faults": "faults",
    "ship_memory": "memory",
}
