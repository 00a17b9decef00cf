from rmode_host.navigation import Station
from rmode_host.navigation.corrections import DO_NOT_USE_SIGMA_M
from rmode_host.navigation.files.corrections import CorrectionFile
from rmode_host.navigation.files.stations import StationNames
from tests.host.samples import NOON, iso

NAMES = StationNames([Station("A", 0, 0), Station("B", 1, 1)])
UTC = iso(NOON)


def read(save, header, *rows):
    file = CorrectionFile(save("corrections.csv", "\n".join([header, *rows])), NAMES)
    return list(file.read()), file


def test_only_valid_rows_of_listed_stations_are_used_and_the_rest_are_counted(save):
    found, file = read(
        save,
        "utc,station,correction_m,valid",
        f"{UTC},A,1.5,1",
        f"{UTC},B,900,0",
        f"{UTC},B,900,",
        f"{UTC},B,,1",
        ",B,900,1",
        f"{UTC},C,900,1",
        f"{UTC},b,2.5,yes",
        f"{UTC},A,9",
    )
    assert [each[:3] for each in found] == [(NOON * 10**9, "A", 1.5), (NOON * 10**9, "B", 2.5)]
    assert file.left_out == {
        "with no valid correction": 3,
        "with no utc": 1,
        "of other stations": 1,
        "cut short": 1,
    }
    assert file.stranger == "C"


def test_a_withdrawal_or_a_ban_holds_even_in_a_row_that_is_not_valid(save):
    header = "utc,station,correction_m,source,valid"
    (withdrawn, banned), file = read(save, header, f"{UTC},A,7,none,0", f"{UTC},B,7,Do not use,0")
    assert withdrawn.delay_m is None
    assert banned.delay_m == 0
    assert banned.sigma_m == DO_NOT_USE_SIGMA_M
    assert not file.left_out
