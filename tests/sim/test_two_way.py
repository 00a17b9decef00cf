import pytest

from rmode_gateware.plan import SPEED_OF_LIGHT_M_S
from rmode_host.cli import main
from rmode_host.errors import InputError
from rmode_sim.engine import Engine
from rmode_sim.stations.two_way_boards import ends_of
from tests.host.samples import rows_of


def test_the_demo_measures_what_one_way_cannot_on_free_clocks(tmp_path, capsys):
    options = ["--two-way", "--seconds=14", "--engine=model", f"--out={tmp_path}"]
    assert main(["demo", *options]) == 0
    rows = rows_of(capsys.readouterr().out)
    [row] = [row for row in rows if row["error_m"]]
    assert abs(float(row["error_m"])) < 0.3
    late_ns = -float(row["clock_error_m"]) * 1e9 / SPEED_OF_LIGHT_M_S
    assert float(row["clock_ns"]) == pytest.approx(late_ns, abs=1)
    one_way = [row for row in rows if row["one_way_error_m"]]
    assert len(one_way) == 5
    for row in one_way:
        assert float(row["one_way_error_m"]) == pytest.approx(float(row["clock_error_m"]), abs=1)
    assert (tmp_path / "asf.png").stat().st_size > 10_000


@pytest.mark.parametrize("rows", [["1,2"], ["1,2", "3"], ["1,x", "3,4"]])
def test_virtual_ends_need_a_delay_for_each_pair(rows):
    with pytest.raises(InputError, match="a delay for every end"):
        ends_of(rows, Engine.MODEL, 85, 0)
