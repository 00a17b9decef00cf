"""The AIS ranging receiver."""

GROUPS = {
    "ais_board_sensitivity": "sensitivity",
    "ais_board_accuracy": "accuracy",
    "ais_board_bias": "bias",
    "ais_board_slots": "slots",
    "ais_board_recordings": "recordings",
    "ais_board_chain": "chain",
}
