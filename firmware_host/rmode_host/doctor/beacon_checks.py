"""The step that only a beacon has. The doctor never switches one on."""

from rmode_gateware.beacon_frames import BeaconReport, Switch
from rmode_host.doctor.checks import Verdict, failed, passed, skipped, warned


def beacon_switch(report: BeaconReport) -> Verdict:
    match report.switch:
        case Switch.ON:
            return passed("switched on")
        case Switch.COMMAND_LOST:
            return failed("off, as a command was lost", "check the wire to its serial input")
        case Switch.HOST_SILENT:
            return warned("off, as its host fell silent", "find why `rmode beacon` stopped")
    advice = "on a cable, or with a licence and assigned slots: `rmode beacon`"
    return skipped("switched off", advice)
