"""The designs as they are built."""

GROUPS = {
    "fit": "fit",
    "netlist": "netlist",
    "netlist_selftest": "netlist_selftest",
    "selftest": "selftest",
}
