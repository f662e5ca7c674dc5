"""What every solver returns."""

from dataclasses import dataclass

from mcep_xl.model.control import Status
from mcep_xl.policies.base import Policy


@dataclass(frozen=True)
class Fitted:
    """A policy chosen on the training paths.

    Attributes:
        objective: from the simulator, on the training paths that it was chosen on.
        status: "optimal" only when proven among the policies of its kind, on those paths.
        route: how it was found, in a few plain words.
        history: (steps taken, best objective so far) for the convergence chart.
        bound: a proven upper bound on the training objective of its kind, where one is known.
        meets_service: false if it misses the service level on the training paths.
        exhausted: its search ran out of work while still gaining, so more effort may pay.
    """

    policy: Policy
    objective: float
    status: Status
    route: str
    history: tuple[tuple[int, float], ...] = ()
    bound: float | None = None
    seconds: float = 0.0
    meets_service: bool = True
    exhausted: bool = False

    @property
    def gap(self) -> float | None:
        """How far below the bound the objective may be, as a share of the larger of the two."""
        if self.bound is None:
            return None
        scale = max(abs(self.bound), abs(self.objective))
        return max(0.0, self.bound - self.objective) / scale if scale else 0.0
