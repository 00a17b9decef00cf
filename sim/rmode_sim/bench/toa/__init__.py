"""Ranging on recorded bursts."""

GROUPS = {
    "toa_accuracy": "accuracy",
    "toa_sensitivity": "sensitivity",
    "toa_recordings": "recordings",
    "toa_noise": "noise",
    "toa_speed": "speed",
}
