"""Two-way ASF, time transfer and the comparison of GNSS pulses."""

GROUPS = {
    "two-way": "accuracy",
    "two-way-faults": "faults",
    "time-transfer": "transfer",
    "spoofing": "spoofing",
}
