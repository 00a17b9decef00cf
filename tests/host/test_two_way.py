from pathlib import Path

import numpy as np
import pytest

from tests.host.samples import NOON, iso
from tests.host.test_track import textbook_position

METRES_PER_NS = 0.299792458
NOISE_NS = 0.63
HUB = (38.8392525, 121.5127792, 50), (38.8393, 121.5128, 45)
FAR = (38.86467, 121.61378, 25), (38.864628, 121.613762, 20)
IN_LINE = (38.86657, 121.62135, 25), (38.86653, 121.62133, 20)
"""Each end's transmitter and receiver. The last lies 700 m straight beyond the second."""
SENDING_NS, RECEIVING_NS = (300, 340, 900), (1200, 1612.5, 700)


def site_text(*remotes, calibrated=True):
    def place(heading, where, number=None):
        delay = f"equipment_delay_ns = {RECEIVING_NS[number or 0]}\n"
        keys = "lat = {}\nlon = {}\nheight_m = {}\n".format(*where)
        return f"{heading}\n{keys}{delay * (calibrated and number is not None)}"

    text = place("[transmitter]", HUB[0]) + place("[reference]", HUB[1], 0)
    for number, (sender, receiver) in enumerate(remotes, 1):
        text += place(f'[[remote]]\nname = "R{number}"', receiver, number)
        text += place("[remote.transmitter]", sender)
    return text


def asf_ns(second):
    return 50 + 6 * np.sin(second / 200)


def late_ns(second, start_ns=2000):
    return start_ns + 0.4 * second


@pytest.fixture
def files(save):
    """A site and each end's log. A turn's first two seconds are lost."""

    def write(seconds=600, ends=(HUB, FAR), turn_s=6, late=late_ns, heard=None, **site):
        rng, logs = np.random.default_rng(1), []
        for number, (_, receiver) in enumerate(ends):
            lines = ["utc,delay_ns"]
            for second in range(seconds):
                sender = second // turn_s % len(ends)
                if second % turn_s < 2 or (heard and not heard(second, sender)):
                    continue
                line = textbook_position(*ends[sender][0]) - textbook_position(*receiver)
                delay_ns = np.linalg.norm(line) / METRES_PER_NS + rng.normal(0, NOISE_NS)
                delay_ns += SENDING_NS[sender] + RECEIVING_NS[number]
                delay_ns += asf_ns(second) * (sender != number)
                delay_ns += late(second) * ((sender == 1) - (number == 1))
                lines.append(f"{iso(NOON + second)},{delay_ns % 25e6:.3f}")
            logs.append(save(f"{number}.csv", "\n".join(lines) + "\n"))
        return save("site.toml", site_text(*ends[1:], **site)), *logs

    return write


def scored(outcome, remote="R1"):
    """Each row's second, error and sigma in metres, and clock."""
    seconds = {iso(NOON + second): second for second in range(4000)}
    rows = [row for row in outcome.rows if row["remote"] == remote]
    second = np.array([seconds[row["utc"]] for row in rows])
    asf_m, sigma_m, clock_ns = np.array(
        [[row[name] or "nan" for row in rows] for name in ("asf_m", "sigma_m", "clock_ns")], float
    )
    return second, asf_m - asf_ns(second) * METRES_PER_NS, sigma_m, clock_ns


def rms(values):
    return np.sqrt(np.mean(values**2))


@pytest.mark.parametrize(("start_ns", "turn_s"), [(2000, 6), (-70_000, 6), (55_000, 4), (0, 40)])
def test_free_clocks_and_unknown_equipment_leave_the_asf(rmode, files, start_ns, turn_s):
    given = files(1500, turn_s=turn_s, late=lambda s: late_ns(s, start_ns), calibrated=False)
    outcome = rmode("correct", *given, "--two-way")
    second, error_m, sigma_m, _ = scored(outcome)
    assert rms(error_m) < 0.2
    assert np.diff(second).max() <= 12
    assert rms(sigma_m) == pytest.approx(rms(error_m), rel=0.25 if turn_s < 10 else 0.6)
    assert "clock_ns includes it" in outcome.err


def test_the_clock_is_how_late_the_remotes_pps_is(rmode, files):
    outcome = rmode("correct", *files(), "--two-way")
    second, _, _, clock_ns = scored(outcome)
    assert rms(clock_ns - late_ns(second)) < 0.4
    assert list(outcome.rows[0])[-3:] == ["distance_m", "clock_ns", "method"]
    assert "swapped" not in outcome.err


def test_a_failed_direction_gives_one_way_values_with_a_growing_sigma(rmode, files):
    given = files(1500, heard=lambda second, sender: sender == 0 or not 300 < second < 1300)
    outcome = rmode("correct", *given, "--two-way")
    second, error_m, sigma_m, _ = scored(outcome)
    one_way = np.array(outcome.column("method")) == "one-way"
    assert one_way[(second > 310) & (second < 1290)].all()
    assert not one_way[second > 1320].any()
    assert np.diff(second).max() <= 12
    assert (np.diff(sigma_m[one_way]) > -0.05).all()
    assert sigma_m[one_way][-1] > 5 * sigma_m[one_way][0]
    assert (np.abs(error_m) < 4 * sigma_m).all()


@pytest.mark.parametrize("step_ns", [25, -100, 40_000])
@pytest.mark.parametrize(("at", "silent_s"), [(300, 0), (303, 0), (310, 0), (303, 9), (300, 70)])
def test_a_clock_that_steps_never_passes_for_asf(rmode, files, step_ns, at, silent_s):
    given = files(
        late=lambda second: late_ns(second) + step_ns * (second > at),
        heard=lambda second, sender: not at - silent_s < second <= at,
    )
    second, error_m, _, _ = scored(rmode("correct", *given, "--two-way"))
    assert np.abs(error_m).max() < 0.5
    assert second[second > at][0] < at + 24


def test_a_reset_while_one_direction_is_down_ends_the_one_way_values(rmode, files):
    given = files(
        late=lambda second: late_ns(second) + 60 * (second > 400),
        heard=lambda second, sender: sender == 0 or second < 300,
    )
    second, error_m, _, _ = scored(rmode("correct", *given, "--two-way"))
    assert 390 < second[-1] <= 400
    assert np.abs(error_m).max() < 1


@pytest.mark.parametrize("known", [{}, {"calibrated": False, "turn_s": 5}])
def test_swapped_logs_leave_the_asf_right_and_give_no_clock(rmode, files, known):
    site, hub, remote = files(200, **known)
    if known:
        # With no schedule in the site, the remote may well be the first to send.
        assert all(rmode("correct", site, remote, hub, "--two-way").column("clock_ns"))
        Path(site).write_text(Path(site).read_text() + "[two_way]\nturn_s = 5\n")
    assert all(rmode("correct", site, hub, remote, "--two-way").column("clock_ns"))
    outcome = rmode("correct", site, remote, hub, "--two-way")
    assert rms(scored(outcome)[1]) < 0.2
    assert not any(outcome.column("clock_ns"))
    assert "the logs seem swapped" in outcome.err


def test_a_boards_own_logs_are_put_in_order_and_need_no_disciplined_clock(rmode, files):
    site, *logs = files()
    for turn, log in enumerate(logs):
        header, *lines = log.read_text().split()
        rows = [f"{header},clock_state,own_turn", *(f"{line},fine,{turn}" for line in lines)]
        log.write_text("\n".join(rows) + "\n")
    outcome = rmode("correct", site, *reversed(logs), "--two-way")
    assert outcome.out == rmode("correct", site, *logs, "--two-way").out
    assert "the logs are swapped" in outcome.err
    for log in logs:
        log.write_text(log.read_text().replace("fine", "locked"))
    assert "give --two-way" in rmode("correct", site, *logs).refusal


def test_a_third_end_in_line_is_not_taken_for_the_second(rmode, files):
    given = files(900, (HUB, FAR, IN_LINE), late=lambda second: 30.0)
    outcome = rmode("correct", *given, "--two-way")
    for remote in "R1", "R2":
        second, error_m, _, _ = scored(outcome, remote)
        assert len(second) > 95
        assert np.abs(error_m).max() < 0.5


def test_what_cannot_be_two_way_is_refused_with_its_cause(rmode, files, save):
    site, *logs = files(heard=lambda second, sender: sender == 0)
    assert "show no turns" in rmode("correct", site, *logs, "--two-way").refusal
    site, *logs = files(12)
    assert "too few turns" in rmode("correct", site, *logs, "--two-way").refusal
    bare = save("bare.toml", site.read_text().split("[remote.transmitter]")[0])
    assert "[remote.transmitter]" in rmode("correct", bare, *logs, "--two-way").refusal
