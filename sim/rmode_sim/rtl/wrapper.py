"""The Verilog around a design that lets one evaluation do one whole clock.

Driven the plain way, Verilator evaluates a design twice a clock, and each time first recomputes
all logic that an input reaches, which the reset makes nearly everything. So here every change of
a clock counts as its rising edge, the inputs come from registers, and the resets are tied low:
a design starts from its initial values, which are also its reset values.
"""

from collections.abc import Mapping

from rmode_sim.rtl.design import Design, Port

__all__ = ["port_header", "storage_bytes", "wrapped_verilog"]


def storage_bytes(port: Port) -> int:
    """How many bytes Verilator keeps a port in."""
    return next((size for size in (1, 2, 4, 8) if port.width <= 8 * size), -(-port.width // 32) * 4)


def wrapped_verilog(design: Design, dividers: Mapping[str, int]) -> str:
    """Module `runner`, whose ports p0, p1... are the design's, each widened to its storage."""
    declarations, body, connections = ["input tick"], [], []
    for name in design.resets:
        connections.append(f".\\{name} (1'b0)")
    for domain, name in design.clocks.items():
        tick = _slow_ticks(dividers).get(domain, "tick")
        if tick != "tick":
            declarations.append(f"input {tick}")
        connections.append(f".\\{name} ({tick})")
    for index, (name, port) in enumerate(design.ports.items()):
        outer, inner, bits = f"p{index}", f"inner{index}", f"[{port.width - 1}:0]"
        direction = "input" if port.is_input else "output"
        declarations.append(f"{direction} [{8 * storage_bytes(port) - 1}:0] {outer}")
        connections.append(f".\\{name} ({inner})")
        if port.is_input:
            body.append(f"reg {bits} {inner}; initial {inner} = {outer}{bits};")
            body.append(f"always @(edge tick) {inner} <= {outer}{bits};")
        else:
            body.append(f"wire {'signed' * port.signed} {bits} {inner}; assign {outer} = {inner};")
    return "\n".join(
        [
            design._fast_verilog.replace("always @(posedge ", "always @(edge "),
            f"module runner({', '.join(declarations)});",
            *body,
            f"top top({', '.join(connections)});",
            "endmodule\n",
        ]
    )


def port_header(design: Design, dividers: Mapping[str, int]) -> str:
    """The `ports.h` that `loop.cpp` includes."""
    ports = " ".join(f"X(p{index})" for index in range(len(design.ports)))
    ticks = " ".join(f"X({tick}, {dividers[name]})" for name, tick in _slow_ticks(dividers).items())
    return f"#define PORTS(X) {ports}\n#define SLOW_CLOCKS(X) {ticks}\n"


def _slow_ticks(dividers: Mapping[str, int]) -> dict[str, str]:
    return {name: f"tick{index}" for index, name in enumerate(dividers) if dividers[name] > 1}
