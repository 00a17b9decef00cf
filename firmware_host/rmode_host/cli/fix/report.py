"""Everything that `rmode fix` puts out: rows, NMEA, the score and its plot."""

import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

from rmode_host.cli.fix.arguments import refuse
from rmode_host.cli.fix.output import SUMMARY_COLUMNS, FixFormat, Scoring, fix_row, write_fixes
from rmode_host.cli.output import Format, warn, write_rows
from rmode_host.cli.progress import counter
from rmode_host.files.text import quote
from rmode_host.navigation import Fix, Truth, accuracy_of, nmea_sentences, nmea_sink
from rmode_host.navigation.files.logged_fixes import LoggedFixes
from rmode_host.navigation.sinks import is_port

_PLOT_SUFFIXES = (".png", ".svg", ".pdf")


@dataclass(frozen=True, kw_only=True)
class Report:
    output_format: FixFormat | None
    filtered: bool
    nmea: str | None
    talker: str
    summary: bool
    plot: Path | None

    def __post_init__(self) -> None:
        summary, talker, plot = self.summary, self.talker, self.plot
        refuse(
            {
                "--summary is a row, so it cannot be GeoJSON": (
                    summary and self.output_format == FixFormat.GEOJSON
                ),
                "--summary and --nmea - both want standard output": summary and self.nmea == "-",
                f"--talker {quote(talker)} is not two capitals": (
                    not re.fullmatch("[A-Z]{2}", talker)
                ),
                f"--plot {plot} does not end in .png, .svg or .pdf": (
                    plot and plot.suffix.lower() not in _PLOT_SUFFIXES
                ),
            }
        )

    def files(self) -> list[Path]:
        """That it will write."""
        targets = (str(target) for target in (self.plot, self.nmea) if target)
        return [Path(path) for path in targets if path != "-" and not is_port(path)]

    def write(self, fixes: LoggedFixes, truth: Truth | None, *, live: bool) -> None:
        scoring = Scoring(truth) if truth else None
        try:
            with nmea_sink(self.nmea, live=live, tell=warn) if self.nmea else nullcontext() as send:
                self._write_rows(self._sent(fixes, send, live), scoring, live)
        except KeyboardInterrupt:
            # That is how a live run ends, and its score should not be lost.
            if scoring:
                self._write_score(scoring)
            raise
        for line in fixes.summary():
            warn(line)
        if scoring:
            self._write_score(scoring)

    def _sent(
        self, fixes: Iterable[Fix], send: Callable[[str], None] | None, live: bool
    ) -> Iterator[Fix]:
        advance = counter("fixes")
        for fix in fixes:
            if not live:
                advance(1)
            if send:
                send(nmea_sentences(fix, self.talker))
            yield fix

    def _write_rows(self, fixes: Iterator[Fix], scoring: Scoring | None, live: bool) -> None:
        rows = scoring.rows(fixes, live=live) if scoring else map(fix_row, fixes)
        if self.summary or self.nmea == "-":
            deque(rows, maxlen=0)
        else:
            scored = bool(scoring)
            write_fixes(rows, self.output_format, filtered=self.filtered, scored=scored, live=live)

    def _write_score(self, scoring: Scoring) -> None:
        score = accuracy_of(scoring.errors_m)
        if self.summary:
            row_format = Format(self.output_format) if self.output_format else None
            write_rows(SUMMARY_COLUMNS, [score._asdict() if score else {"fixes": 0}], row_format)
        if not score:
            warn("no fix has both a position and a truth, so there is no score")
            return
        if not self.summary:
            warn(
                f"error of {score.fixes} fixes: mean {score.mean_m:.3f} m, rms {score.rms_m:.3f} m,"
                f" 2DRMS {score.two_drms_m:.3f} m, 95 % {score.p95_m:.3f} m"
            )
        if self.plot:
            from rmode_host.navigation.scatter import save_scatter

            save_scatter(scoring.errors_m, self.plot)
