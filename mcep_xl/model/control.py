"""Progress out of a long computation, and the reasons to stop it early."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

Status = Literal["optimal", "converged", "time_limit", "cancelled"]


@dataclass(frozen=True)
class Control:
    """Follows a study's progress and can stop it. Studies and solvers poll it between steps.

    ``on_progress`` receives a short phrase and the share of the work done, from 0 to 1.
    ``cancelled`` is polled often, so it must be cheap. ``deadline`` is on ``time.monotonic``.
    """

    on_progress: Callable[[str, float], None] | None = None
    cancelled: Callable[[], bool] | None = None
    deadline: float = math.inf
    span: tuple[float, float] = (0.0, 1.0)

    def stop(self) -> Status | None:
        """Why the work must end now with its best so far, or None to go on."""
        if self.cancelled is not None and self.cancelled():
            return "cancelled"
        return "time_limit" if time.monotonic() >= self.deadline else None

    def seconds_left(self) -> float:
        return max(0.0, self.deadline - time.monotonic())

    def within(self, seconds: float) -> "Control":
        """The same control, with a deadline at most ``seconds`` from now."""
        return replace(self, deadline=min(self.deadline, time.monotonic() + seconds))

    def part(self, start: float, end: float) -> "Control":
        """The control for a step that takes the work from share ``start`` to share ``end``."""
        return replace(self, span=(self._overall(start), self._overall(end)))

    def report(self, phrase: str, share: float = 0.0) -> None:
        if self.on_progress is not None:
            self.on_progress(phrase, self._overall(share))

    def _overall(self, share: float) -> float:
        low, high = self.span
        return low + (high - low) * min(1.0, max(0.0, share))


UNLIMITED = Control()
