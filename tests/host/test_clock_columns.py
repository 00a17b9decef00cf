"""A station's clock, from its frames through `rmode stream` to corrections."""

import math
from dataclasses import replace

import pytest

from rmode_gateware.clock_plan import ClockState, Oscillator
from rmode_gateware.frames import ClockFlags, TransmitterFrame, encode
from rmode_host.link import clock_sigma_ns
from tests.host.samples import NOON, gga, iso, receiver_frame, rmc, status
from tests.host.test_correct import A_NS, B_NS, METRES_PER_NS, SHIP, numbers
from tests.host.test_gnss_time import INSERTED, WEEKS_1024
from tests.host.test_site import EXAMPLE, TEXT

CLOCK = 2**14
"""100 ns."""
NO_PULSE = ClockFlags(0, 0, 1, 0, 0, 0, 0)


def status_with(second=0, oscillator=Oscillator.PRS10, **clock):
    healthy = status(second)
    return replace(healthy, oscillator=oscillator, clock=replace(healthy.clock, **clock))


def frames(statuses, delay_ns=0):
    frame = receiver_frame(0, round(1000 * delay_ns))
    return b"".join(encode(replace(frame, status=each)) for each in statuses)


def table(save, name, header, *rows):
    return save(name, "\n".join([header, *(",".join(map(str, row)) for row in rows), ""]))


@pytest.mark.parametrize(
    ("oscillator", "hour_ns", "day_ns"),
    [
        (Oscillator.PRS10, 25.3, 677),
        (Oscillator.FE5680A, 37.5, 1728),
        (0, 362, 9936),
        (9, 362, 9936),
    ],
)
def test_sigma_grows_in_holdover_as_the_page_says(oscillator, hour_ns, day_ns):
    held = [status_with(0, oscillator, state=4, holdover_s=seconds) for seconds in (3600, 86_400)]
    assert list(map(clock_sigma_ns, held)) == pytest.approx([hour_ns, day_ns], rel=0.002)


def test_only_a_disciplined_clock_has_a_sigma():
    statuses = [status_with(state=state, mean_phase_error=-CLOCK // 8) for state in range(7)]
    assert list(map(clock_sigma_ns, statuses)) == [None, None, None, 12.5, 12.5, 12.5, None]


@pytest.mark.parametrize("transmitter", [False, True])
def test_every_station_shows_its_clock_and_tells_of_changes(rmode, save, transmitter):
    stepped = ClockFlags(1, 0, 0, 1, 1, 1, 0)
    statuses = [
        status_with(0, phase_error=-CLOCK // 4, mean_phase_error=CLOCK // 16),
        status_with(1, state=ClockState.HOLDOVER, holdover_s=1000, flags=NO_PULSE),
        *(
            status_with(n, Oscillator.EXTERNAL, state=ClockState.FINE, flags=stepped)
            for n in (2, 3)
        ),
    ]
    sent = b"".join(encode(TransmitterFrame(each, 0, 0)) for each in statuses)
    log = save("log.bin", sent if transmitter else frames(statuses))
    outcome = rmode("stream", log)
    assert outcome.column("clock_state") == ["locked", "holdover", "fine", "fine"]
    assert outcome.column("phase_error_ns") == ["-25.00", "", "0.00", "0.00"]
    assert outcome.column("steering_word") == ["-300", "-300", "", ""]
    assert outcome.column("holdover_s") == ["0", "1000", "0", "0"]
    assert outcome.column("clock_sigma_ns") == ["6.25", "7.01", "", ""]
    assert outcome.column("clock_flags")[1:3] == [
        "no_fix",
        "measured used q_err_applied gnss_stepped",
    ]
    assert "from locked to holdover in second 1" in outcome.err
    assert outcome.err.count("GNSS PPS has stepped") == 1
    assert "holdover" in rmode("stream", log, "--format", "table").out.split()


@pytest.mark.parametrize("output_format", ["csv", "jsonl"])
def test_a_holdover_widens_sigma_and_an_undisciplined_second_is_left_out(
    rmode, save, output_format
):
    fine, warm = {"state": ClockState.FINE}, {"state": ClockState.WARM_UP}
    day = {"state": ClockState.HOLDOVER, "holdover_s": 86_400}
    clocks = {A_NS: [{}, {"mean_phase_error": CLOCK // 5}, {}, warm], B_NS: [{}, day, fine, {}]}
    logs = []
    for delay_ns, each in clocks.items():
        data = save("log.bin", frames([status_with(n, **c) for n, c in enumerate(each)], delay_ns))
        streamed = rmode("stream", data, "--start", iso(NOON), "--format", output_format)
        assert streamed.status == 0
        logs.append(save(f"{len(logs)}.log", streamed.out))
    outcome = rmode("correct", EXAMPLE, *logs)
    expected_ns = [math.hypot(12, 12), math.hypot(12, 12, 20, 676.8)]
    assert numbers(outcome, "sigma_m") == pytest.approx(
        [METRES_PER_NS * sigma for sigma in expected_ns], abs=0.02
    )
    assert "0.log: rows left out: 1 with the clock not disciplined (warm-up)" in outcome.err
    assert "1.log: rows left out: 1 with the clock not disciplined (fine)" in outcome.err
    (row,) = rmode("calibrate", *logs).rows
    assert row["seconds"] == "2"
    assert float(row["clock_sigma_ns"]) == pytest.approx(math.hypot(20, 676.8) / 2**0.5, abs=0.1)


def test_a_log_with_only_some_clock_columns_is_not_given_the_benefit_of_the_doubt(rmode, save):
    a = table(save, "a.csv", "utc,delay_ns,sigma_ns", *((iso(NOON + n), A_NS, 1) for n in range(3)))
    rows = [(iso(NOON + n), B_NS, 1, state) for n, state in enumerate(["Locked", "holdover", ""])]
    b = table(save, "b.csv", "utc,delay_ns,sigma_ns,clock_state", *rows)
    assert rmode("correct", EXAMPLE, a, b).column("sigma_m") == ["5.105", ""]
    c = table(save, "c.csv", "utc,delay_ns,clock_sigma_ns", (iso(NOON), B_NS, ""))
    assert "1 with the clock not disciplined" in rmode("correct", EXAMPLE, a, c).refusal


def test_a_leap_second_pairs_with_no_other(rmode, save):
    def log(name, delay_ns):
        rows = [(utc, delay_ns + 50 * n) for n, utc in enumerate(INSERTED[7:10])]
        return table(save, name, "utc,delay_ns", *rows)

    outcome = rmode("correct", EXAMPLE, log("a.csv", A_NS), log("b.csv", B_NS + 10))
    assert outcome.column("utc") == ["2026-12-31T23:59:59Z", "2027-01-01T00:00:00Z"]
    assert outcome.column("asf_ns") == ["10.000"] * 2
    assert "1 in a leap second" in outcome.err


def test_rows_that_were_unsure_or_later_found_mislabelled_give_no_correction(rmode, save):
    a = table(save, "a.csv", "utc,delay_ns", *((iso(NOON + n), A_NS) for n in range(12)))
    rows = [(0, "gnss", 0), (5, "gnss", 0), (6, "gnss", 0), (5, "gnss", 2), (6, "gnss_unsure", 0)]
    rows = [(iso(NOON + n), B_NS + place, *rest) for place, (n, *rest) in enumerate(rows)]
    b = table(save, "b.csv", "utc,delay_ns,utc_source,mislabelled_s", *rows)
    outcome = rmode("correct", EXAMPLE, a, b)
    assert outcome.column("utc") == [iso(NOON), iso(NOON + 5)]
    assert numbers(outcome, "asf_ns") == pytest.approx([0, 3], abs=1e-3)
    assert "1 with an unsure utc, 2 whose utc GNSS later showed to be wrong" in outcome.err


def test_a_track_dated_1024_weeks_back_still_meets_its_delays(rmode, save):
    old = NOON - WEEKS_1024
    nmea = save("ship.nmea", "".join(gga(old + n) + rmc(old + n) for n in range(2)))
    a, b = (table(save, name, "utc,delay_ns", (iso(NOON), 0)) for name in ("a.csv", "b.csv"))
    outcome = rmode("correct", save("site.toml", TEXT + SHIP), a, f"=Ship={b}", "--track", nmea)
    assert outcome.column("utc") == [iso(NOON)]
    assert "week rollover" in outcome.err
