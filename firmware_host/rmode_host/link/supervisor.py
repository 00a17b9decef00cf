"""Why a board's supervisor holds its station in reset, in words."""

from rmode_gateware.supervisor_frames import ReferenceFault, SupervisorFrame


def reference_trouble(frame: SupervisorFrame) -> str:
    """What the board sees, and what to do about it."""
    mhz = f"{frame.reference_hz / 1e6:.3f} MHz"
    match frame.fault:
        case ReferenceFault.ABSENT:
            return "no reference; check the oscillator's power, and its 10 MHz at the board's pin"
        case ReferenceFault.WRONG_FREQUENCY:
            return f"the reference is at {mhz}, not 10 MHz; check the oscillator and its converter"
        case ReferenceFault.UNSTEADY:
            return f"the reference is not steady, at {mhz}; if that lasts, check its level"
        case ReferenceFault.PLL_UNLOCKED:
            return f"the PLL does not stay locked to the reference, at {mhz}; check its edges"
    return f"the board holds its station in reset, for a reason ({frame.fault}) of a later release"
