"""The table that shows a run's progress on standard error."""

import sys
from collections.abc import Sequence
from typing import IO, cast

from rareber.results import text
from rareber.results.output import Forgiving
from rareber.results.points import Point

RUNNING = "running"


class LiveTable:
    """It redraws itself on a terminal and leaves no trace. In a log, it adds a line per point."""

    def __init__(self, header: text.Header) -> None:
        from rich.console import Console
        from rich.live import Live

        self._header, self._logged = header, 0
        self._file = cast(IO[str], Forgiving(sys.stderr))
        console = Console(file=self._file)
        self._live = None
        if console.is_jupyter or (console.is_terminal and not console.is_dumb_terminal):
            self._live = Live(
                console=console, transient=True, auto_refresh=False, redirect_stdout=False
            )
            self._live.start()

    def show(self, points: Sequence[Point]) -> None:
        if self._live is None:
            finished = [point for point in points if point.stop != RUNNING]
            for point in finished[self._logged :]:
                place = f"{point.ebn0_db:.2f} dB" if point.at is None else text.where(point)
                print(
                    f"{text.size(point)}{place}: "
                    f"{point.metric.upper()} {text.value(point, 2, '0.00e+00')} by "
                    f"{point.method} in {point.seconds:.1f} s, stop: {point.stop}",
                    file=self._file,
                )
            self._logged = len(finished)
            return
        from rich.text import Text

        heading = text.heading(self._header)
        room = max(1, self._live.console.height - len(heading) - 3)
        lines = [*heading, "", *text.rows(points[-room:])]
        self._live.update(Text("\n".join(lines), no_wrap=True), refresh=True)

    def close(self) -> None:
        if self._live is not None:
            self._live.stop()
