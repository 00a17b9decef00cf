import sys

import pytest

from rmode_host.errors import InputError
from rmode_sim.bench import BenchOptions, measure_group
from rmode_sim.bench.toa.programs import Raw, run_peer
from tests.shared import shared_file


def test_the_recordings_give_every_expected_message():
    options = BenchOptions(recordings=shared_file("data/ais-audio"))
    assert [figure.verdict for figure in measure_group("toa_recordings", options)] == ["met"] * 6


def test_noise_gives_no_range():
    figures = list(measure_group("toa_noise", BenchOptions(seconds=2)))
    assert [(figure.measured, figure.case) for figure in figures] == [(0, "36 s")] * 2


def test_a_peer_that_may_share_what_it_hears_is_never_given_a_recording(tmp_path):
    peer = tmp_path / "peer"
    peer.write_text(f"#!{sys.executable}\nprint('[-X connect to a feed (default: on)]')\n")
    peer.chmod(0o755)
    with pytest.raises(InputError, match="sharing"):
        run_peer(peer, Raw(tmp_path / "recording.cs16"))
