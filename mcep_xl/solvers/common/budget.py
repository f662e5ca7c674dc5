"""The work that a search may do, and its best result so far."""

from dataclasses import dataclass, field

from mcep_xl.model.control import Control
from mcep_xl.policies.base import Policy


@dataclass(eq=False)
class Budget:
    """Work is counted in nominal nanoseconds, from sizes alone, so no answer hangs on a clock."""

    limit: float
    control: Control
    phrase: str
    spent: float = 0.0
    steps: int = 0
    history: list[tuple[int, float]] = field(default_factory=list)
    best: Policy | None = None
    """The best policy recorded, which stands if the search is interrupted."""

    def spend(self, work: float, steps: int = 1) -> None:
        self.spent += work
        self.steps += steps
        self.control.report(self.phrase, self.spent / self.limit)

    def record(self, policy: Policy, value: float) -> None:
        if self.history and value < self.history[-1][1]:
            value = self.history[-1][1]
        else:
            self.best = policy
        self.history.append((self.steps, value))

    def restart(self, limit: float, control: Control) -> None:
        """Begin a stage whose values do not compare with the last one's."""
        self.limit, self.control, self.spent = limit, control, 0.0
        self.history.clear()

    def is_over(self, share: float = 1.0) -> bool:
        """Whether ``share`` of the limit is used up, or the user wants to stop."""
        return self.spent >= share * self.limit or self.control.stop() is not None
