"""The work that a search may do, and its best result so far."""

from mcep_xl.model.control import Control
from mcep_xl.policies.base import Policy

_RECENT, _STILL_GAINING = 1 / 3, 0.001
"""A search is still gaining if the last third of its work raised the objective by this share."""


class Budget:
    """Work is counted in nominal nanoseconds, from sizes alone, so no answer hangs on a clock.

    Attributes:
        history: the steps taken and the best value so far, at each policy recorded.
        best: that policy, which stands if the search is interrupted.
        exhausted: whether the work ran out while the search was still gaining.
    """

    def __init__(self, limit: float, control: Control, phrase: str) -> None:
        self.phrase, self.steps = phrase, 0
        self.best: Policy | None = None
        self.restart(limit, control)

    def restart(self, limit: float, control: Control) -> None:
        """Begin a stage with work of its own."""
        self.limit, self.control, self.spent, self._shown = limit, control, 0.0, 0.0
        self.forget()

    def forget(self) -> None:
        """The values to come do not compare with those recorded."""
        self.history: list[tuple[int, float]] = []
        self._spent_by: list[float] = []
        self.exhausted = False

    def extend(self, work: float) -> None:
        """Allow this much more from now on."""
        self.limit = self.spent + work

    def spend(self, work: float, steps: int = 1) -> None:
        self.spent += work
        self.steps += steps
        self._shown = max(self._shown, self.spent / self.limit)
        self.control.report(self.phrase, self._shown)

    def record(self, policy: Policy, value: float) -> None:
        if self.history and value < self.history[-1][1]:
            value = self.history[-1][1]
        else:
            self.best = policy
        self.history.append((self.steps, value))
        self._spent_by.append(self.spent)

    def is_over(self, share: float = 1.0) -> bool:
        """Whether ``share`` of the limit is used up, or the user wants to stop."""
        if share == 1 and self.spent >= self.limit and self.history:
            early = sum(spent <= (1 - _RECENT) * self.spent for spent in self._spent_by)
            then, now = self.history[max(early - 1, 0)][1], self.history[-1][1]
            self.exhausted |= now - then > _STILL_GAINING * abs(now)
        return self.spent >= share * self.limit or self.control.stop() is not None
