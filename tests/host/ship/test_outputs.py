import os
import select
import socket
import tty
from contextlib import ExitStack

from pynmeagps import NMEAReader

from rmode_host.navigation import Fix, Status
from rmode_host.service.inbox import Inbox
from rmode_host.ship.outputs import Plotters, Reporter
from rmode_host.ship.settings import Nmea
from rmode_sim.bench.station.rig import wait_until

FIX = Fix(1_773_840_547 * 10**9, Status.OK, 5, 38.84, 121.56, protection_m=20)


def test_a_slow_line_gets_what_it_can_carry_but_bad_news_at_once():
    reporter = Reporter("IN", baud=4800)
    sent = "".join(reporter.sentences(FIX, False, tenth / 10) for tenth in range(101))
    assert 3500 < len(sent) <= 4800
    assert ",V," in reporter.sentences(Fix(FIX.utc_ns, Status.FAULT, 5), False, 10)


def test_the_gnss_alarm_is_raised_repeated_and_cleared():
    reporter, alarms = Reporter("IN"), []
    for second in range(12):
        fix = FIX._replace(utc_ns=FIX.utc_ns + second * 10**9)
        for line in reporter.sentences(fix, 2 <= second < 9, second).splitlines():
            if "ALR" in line:
                assert len(line) <= 80
                alarms.append((second, *NMEAReader.parse(line.encode()).payload[:4]))
    assert alarms == [
        (2, "132909.00", "001", "A", "V"),
        (7, "132909.00", "001", "A", "V"),
        (9, "132916.00", "001", "V", "V"),
    ]


def test_a_fix_goes_out_by_tcp_udp_and_serial(tmp_path):
    told, inbox, (plotter, line) = [], Inbox(), os.openpty()
    tty.setraw(line)
    with ExitStack() as stack:
        udp = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        udp.bind(("127.0.0.1", 0))
        missing = str(tmp_path / "unplugged")
        targets = "tcp:0", f"udp:{udp.getsockname()[1]}", os.ttyname(line), missing
        plotters = Plotters(Nmea(targets=targets), stack, inbox, told.append)
        assert "on 127.0.0.1" in told[0]
        tcp = stack.enter_context(socket.create_connection(("127.0.0.1", told[0].split()[-1])))
        with inbox.running():
            plotters.send(FIX, False)
            assert select.select([plotter], [], [], 60)[0]
            assert wait_until(lambda: list(plotters.faults) == [missing])
        for heard in tcp.recv(999), udp.recv(999), os.read(plotter, 999):
            assert heard.startswith(b"$INRMC,132907.00,A,3850.400000,N,12133.600000,E")
    os.close(plotter)
    os.close(line)
