"""The Loran receiver. Every figure's name says whether it is recorded or simulated."""

GROUPS = {
    "loran_recordings": "recordings",
    "loran_accuracy": "accuracy",
    "loran_noise": "noise",
    "loran_fix": "differential",
    "loran_speed": "speed",
}
