"""How measured figures become a verdict."""

import math
from dataclasses import dataclass
from typing import Any

from vegcal.experiments.estimates import Estimate


@dataclass(frozen=True)
class Check:
    """A measured figure, and the range in which a claim needs it. With none it only informs."""

    quantity: str
    case: str
    estimate: Estimate
    above: float = -math.inf
    below: float = math.inf

    @property
    def criterion(self) -> str:
        if math.isinf(self.below):
            return "" if math.isinf(self.above) else f"above {self.above:g}"
        if math.isinf(self.above):
            return f"below {self.below:g}"
        return f"{self.above:g} to {self.below:g}".replace("-", "−")

    @property
    def outcome(self) -> str | None:
        """Met or missed only if the whole 90% interval says so.

        >>> [Check("g", "", Estimate(2, 1, 3), above=limit).outcome for limit in (0, 2.5, 4)]
        ['met', 'undecided', 'missed']
        """
        _, low, high = self.estimate
        if not self.criterion:
            return None
        if self.above < low and high < self.below:
            return "met"
        return "missed" if high <= self.above or low >= self.below else "undecided"


@dataclass(frozen=True)
class Claim:
    """One of the paper's claims, and the checks that decide it."""

    panel: str
    statement: str
    checks: tuple[Check, ...]

    @property
    def verdict(self) -> str:
        """``reproduced`` if every check is met, ``not reproduced`` if none is, else ``partly``."""
        met = [check.outcome == "met" for check in self.checks if check.outcome]
        return "not reproduced" if not any(met) else "reproduced" if all(met) else "partly"

    def as_record(self) -> dict[str, Any]:
        """As it appears in JSON."""
        checks = [
            {"quantity": check.quantity, "case": check.case}
            | {
                name: number if math.isfinite(number) else None
                for name, number in check.estimate._asdict().items()
            }
            | {"criterion": check.criterion or None, "outcome": check.outcome}
            for check in self.checks
        ]
        return {
            "panel": self.panel,
            "claim": self.statement,
            "verdict": self.verdict,
            "checks": checks,
        }
