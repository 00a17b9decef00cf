import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rmode_host.weather import NmeaWeather, Weather, read_weather

NOON = 1_773_835_200  # 2026-03-18T12:00:00Z


def sentences(*bodies):
    lines = []
    for body in bodies:
        checksum = 0
        for character in body:
            checksum ^= ord(character)
        lines.append(f"${body}*{checksum:02X}\r\n")
    return "".join(lines).encode()


def rmc(second=0, knots=0.0, course=0.0, status="A"):
    return f"GPRMC,1200{second:02},{status},5310.81,N,00525.70,E,{knots},{course},180326,,,A"


def decode(*bodies, heading_deg=None):
    decoder = NmeaWeather(heading_deg)
    return decoder.feed(sentences(*bodies), NOON) + decoder.flush()


def test_mda_gives_everything():
    body = "WIMDA,29.92,I,1.013,B,18.2,C,16.8,C,82.0,,12.0,C,225.0,T,220.0,M,14.0,N,7.2,M"
    expected = Weather(NOON, 18.2, 16.8, 7.2, 225, 1013.21, 82)
    assert decode(body)[0] == pytest.approx(expected, abs=0.01)


def test_xdr_takes_the_outdoor_transducers_alone():
    numbered = "WIXDR,C,24.0,C,1,C,23.3,C,0,H,50.1,P,0,P,1009.5,H,0"
    assert decode(numbered) == [Weather(NOON, 23.3, pressure_hpa=1009.5, humidity_pct=50.1)]
    assert decode("IIXDR,C,45.0,C,ENGINE#0,P,1.0,B,ENGOILP,C,5.0,C,WCHR,C,21.0,C,0") == []


def test_theoretical_wind_is_measured_from_the_bow():
    wind = "WIMWV,300.0,T,36.0,K,A"
    assert decode(wind) == [Weather(NOON, wind_m_s=10)]
    assert decode(wind, "SDHDG,100.0,2.0,E,5.0,W") == [Weather(NOON, wind_m_s=10, wind_deg=37)]


def test_apparent_wind_is_not_taken_for_true():
    decoder = NmeaWeather()
    assert decoder.feed(sentences("WIMWV,45.0,R,10.0,M,A"), NOON) + decoder.flush() == []
    assert "--heading-deg" in next(decoder.problems())


def test_a_fixed_mast_feels_the_true_wind():
    found = decode("WIMWV,350.0,R,10.0,M,A", heading_deg=30)
    assert found == [Weather(NOON, wind_m_s=10, wind_deg=20)]


def test_the_ships_motion_is_taken_out_of_the_apparent_wind():
    # Eastward at 3 knots in a southerly of 4, she feels 5 from the starboard bow.
    (weather,) = decode(rmc(knots=3, course=90), "HEHDT,90.0,T", "WIMWV,53.13,R,5.0,N,A")
    assert (weather.wind_m_s, weather.wind_deg) == pytest.approx((2.058, 180), abs=1e-3)


def test_void_impossible_and_damaged_values_are_missing():
    assert decode("WIMWV,45.0,R,10.0,M,V", "SDMTW,999.9,C", "SDMTW,,C", heading_deg=0) == []
    decoder = NmeaWeather()
    assert decoder.feed(b"$SDMTW,12.7,C*01\r\n", NOON) + decoder.flush() == []
    assert decoder.damaged_sentences == 1


def test_a_silent_sensor_is_forgotten():
    decoder = NmeaWeather()
    decoder.feed(sentences("SDMTW,12.6,C", "WIMWD,125.0,T,,M,,N,3.0,M"), NOON)
    air = sentences("IIXDR,C,10.7,C,AIRTEMP")
    assert decoder.feed(air, NOON + 30) == [Weather(NOON, None, 12.6, 3, 125)]
    assert decoder.feed(air, NOON + 90) == [Weather(NOON + 30, 10.7, 12.6)]
    assert decoder.feed(b"", NOON + 91) == [Weather(NOON + 90, 10.7)]


def test_weather_is_not_dated_by_a_lost_fix():
    decoder = NmeaWeather()
    log = sentences(rmc(), "SDMTW,12.0,C", rmc(1, status="V"), "IIXDR,C,10.7,C,AIRTEMP")
    assert decoder.feed(log) + decoder.flush() == [Weather(NOON, water_c=12)]
    assert decoder.undated_sentences == 1


@pytest.mark.parametrize("stamp", ["2026-03-18T12:00:00.2Z ", f"{NOON}123;N;", f"\\c:{NOON}*5C\\"])
def test_a_loggers_time_stamp_dates_the_line(save, stamp):
    log = save("mast.log", stamp.encode() + sentences("SDMTW,12.6,C"))
    assert read_weather(log) == [Weather(NOON, water_c=12.6)]


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("WIMTA,12.5,C", {"air_c": 12.5}),
        ("WIMHU,80,,9.1,C", {"humidity_pct": 80}),
        ("WIMMB,29.92,I,1.0131,B", {"pressure_hpa": 1013.1}),
        ("IIXDR,P,1013.2,B,Barometer", {"pressure_hpa": 1013.2}),
        ("IIXDR,P,1.0132,P,Baro", {"pressure_hpa": 1013.2}),
        ("IIMWV,30.0,T,5.0,M", {"wind_m_s": 5, "wind_deg": 120}),
        ("IIVWT,30.0,R,,N,5.0,M,,K", {"wind_m_s": 5, "wind_deg": 120}),
        ("IIVWR,100.0,L,,N,,M,18.0,K", {"wind_m_s": 5, "wind_deg": 350}),
        (
            "WIXDR,A,16,D,0,A,26,D,1,A,30,D,2,S,0.1,M,0,S,4.2,M,1,S,6.0,M,2",
            {"wind_m_s": 4.2, "wind_deg": 116},
        ),
        ("WIXDR,A,26,D,1,S,4.2,M,1", {"wind_m_s": 4.2, "wind_deg": 116}),
    ],
)
def test_older_instruments_are_read(body, expected):
    (weather,) = decode(body, heading_deg=90)
    assert weather == pytest.approx(Weather(NOON, **expected))


def test_all_that_is_left_out_of_a_log_is_counted(save):
    bodies = "SDMTW,12,C", "WIMTA,999,C", "WIMWV,1,T,1,M,V", "IIXDR,A,3,D,PITCH"
    log = sentences(rmc(), *bodies) + b"$WIMHU,80,,,C\r\n18.3. 2pm " + sentences("WIMTA,9,C")
    warnings = []
    found = read_weather(save("a.log", log.replace(b"2pm", b"14:00")), warn=warnings.append)
    assert found == [Weather(NOON, water_c=12)]
    for count in "no checksum: 1", "1 MWV, 1 XDR", "impossible values: 1", "with no time: 1":
        assert count in "\n".join(warnings)


def test_a_rolled_over_date_is_put_right_unless_it_is_kept(rmode, save):
    log = save("a.log", sentences(rmc().replace("180326", "020806"), "SDMTW,12,C"))
    assert rmode("weather", "read", log).column("utc") == ["2026-03-18T12:00:00Z"]
    assert rmode("weather", "read", log, "--keep-date").column("utc") == ["2006-08-02T12:00:00Z"]


def test_a_stamp_with_no_zone_needs_one(rmode, save):
    log = save("a.log", b"2026-03-18 20:00:00: " + sentences("SDMTW,12,C"))
    assert "--timezone" in rmode("weather", "read", log).refusal
    assert read_weather(log, timezone="Asia/Shanghai") == [Weather(NOON, water_c=12)]


def test_a_damaged_tag_block_does_not_date_a_log_that_has_a_better_time(save):
    log = sentences(rmc(), "SDMTW,12,C") + b"\\c:1773838800*00\\" + sentences("SDMTW,13,C")
    assert read_weather(save("a.log", log)) == [Weather(NOON, water_c=12)]


@settings(derandomize=True, deadline=None, max_examples=50)
@given(noise=st.binary(max_size=300), size=st.integers(1, 90))
def test_noise_and_the_size_of_the_pieces_change_nothing(noise, size):
    stream = noise + sentences(rmc(), "SDMTW,12,C") + noise + sentences(rmc(1), "SDMTW,13,C")
    decoder = NmeaWeather()
    found = [w for at in range(0, len(stream), size) for w in decoder.feed(stream[at : at + size])]
    assert found + decoder.flush() == [Weather(NOON, water_c=12), Weather(NOON + 1, water_c=13)]


@settings(derandomize=True, deadline=None, max_examples=200)
@given(
    kind=st.sampled_from(
        [
            "MWV",
            "MWD",
            "MDA",
            "XDR",
            "MTW",
            "HDG",
            "RMC",
            "ZDA",
            "VTG",
            "MTA",
            "MHU",
            "MMB",
            "VWR",
            "VWT",
        ]
    ),
    fields=st.lists(
        st.sampled_from(["", "0", "-4", "9" * 30, "nan", "1", *"ACTRNMBEDSPL"]), max_size=21
    ),
)
def test_any_fields_give_possible_weather_or_none(kind, fields):
    decoder = NmeaWeather(0)
    for weather in decoder.feed(sentences(rmc(), ",".join([f"WI{kind}", *fields]), rmc(1))):
        assert all(-70 <= value <= 1100 for value in weather[1:] if value is not None)
