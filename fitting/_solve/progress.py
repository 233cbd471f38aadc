"""A line on standard error that follows a long fit."""

import sys
import time

_QUIET_SECONDS = 3.0
_REFRESH_SECONDS = {True: 0.1, False: 10.0}


class Progress:
    """Silent while a fit is young. Then one line that rewrites itself, or in a log a line now and then."""

    def __init__(self, enabled: bool) -> None:
        self.enabled, self.live = enabled, sys.stderr.isatty() or "ipykernel" in sys.modules
        self.began, self.shown, self.width = time.monotonic(), -float("inf"), 0

    def show(self, text: str, *, at_once: bool = False) -> None:
        now = time.monotonic()
        due = now - self.began > _QUIET_SECONDS and now - self.shown > _REFRESH_SECONDS[self.live]
        if self.enabled and (due or (at_once and self.live)):
            line = f"{now - self.began:4.0f} s  {text}"
            print(f"\r{line:{self.width}}" if self.live else line, end="" if self.live else "\n", file=sys.stderr)
            sys.stderr.flush()
            self.shown, self.width = now, len(line)

    def close(self) -> None:
        if self.live and self.width:
            print("\r" + " " * self.width, end="\r", file=sys.stderr, flush=True)
