"""Fitting synthetic sites, and finding the truth that each fit is held to."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np

from vegcal.calibration.effort import Effort
from vegcal.calibration.fit import fit_pattern
from vegcal.calibration.observation import observe_masks
from vegcal.calibration.posterior import interval
from vegcal.calibration.table import Dates, Design, fingerprint, grow_table
from vegcal.calibration.views import ViewPriors
from vegcal.errors import InputError
from vegcal.imagery import pattern_checks
from vegcal.models import PaperModel, Stand
from vegcal.precipitation import Scenario, stated_change
from vegcal.risk.fitted import FittedStands
from vegcal.risk.future import COLLAPSED_COVER
from vegcal.risk.projection import project_scenario
from vegcal.risk.tipping import tipping_margins
from vegcal.runtime.store import Store
from vegcal.validation.sites import SyntheticSite

CUTS = (0.0, 0.4)  # of the scenarios whose long-run collapse is checked
_YEARS = np.array([0, 80])
_FIRST_UNSEEN_RUN, _RUNS_AT_A_TIME = 1_000_000, 40
_MOST_RUNS_PER_SITE = 100
_TRUE_MARGIN_SEARCHES = 3


@dataclass(frozen=True)
class Trials:
    """One table of runs, and the fits of any number of sites to it."""

    design: Design
    dates: Dates | None
    effort: Effort
    store: Store

    def stands(self, indices: range) -> list[Stand]:
        return grow_table(self.design, self.dates, indices, self.store)

    def unseen_stands(self, *, sites: int) -> Iterator[Stand]:
        """From the same priors as the table, but from runs that are not in it."""
        for first in count(_FIRST_UNSEEN_RUN, _RUNS_AT_A_TIME):
            if first - _FIRST_UNSEEN_RUN > _MOST_RUNS_PER_SITE * (sites + 10):
                raise InputError(
                    "priors: too few simulated stands last to make synthetic sites of. "
                    "Widen `priors`, or remove them to use the defaults."
                )
            yield from self.stands(range(first, first + _RUNS_AT_A_TIME))

    def equally(self, stands: Sequence[Stand], *, seed: int | None = None) -> FittedStands:
        """`stands` as an unweighted sample. Another `seed` gives them other futures."""
        n, origin = len(stands), fingerprint(self.design, self.dates)
        seed = self.design.seed if seed is None else seed
        return FittedStands(
            tuple(stands), np.arange(n), np.ones(n) / n, np.full(n, 0.5), seed, origin
        )

    def outcomes(self, fitted: FittedStands) -> dict[str, np.ndarray]:
        """What is checked, for each sample. `collapse` has a column for each cut."""
        climate, collapse = self.design.climate, []
        for cut in CUTS:
            pathway = stated_change(
                climate, event_rate_change=-cut, start_year=0, horizon=_YEARS[1]
            )
            scenario = Scenario(f"a cut of {cut:.0%}", (pathway,))
            future = project_scenario(scenario, fitted, years=_YEARS, store=self.store)
            collapse.append(future.cover[0, :, -1] < COLLAPSED_COVER)
        return {
            "tipping_margin": tipping_margins(fitted, climate, self.store),
            "decline": np.array([stand.decline for stand in fitted.stands])[fitted.stand_of_sample],
            "sigma_d": fitted.values("sigma_d"),
            "lifespan_years": fitted.values("lifespan_years"),
            "collapse": np.column_stack(collapse),
        }

    def truths(self, stands: Sequence[Stand]) -> dict[str, np.ndarray]:
        """`outcomes`, with each margin the median of several independent searches."""
        found = self.outcomes(self.equally(stands))
        margins = [found["tipping_margin"]]
        for search in range(1, _TRUE_MARGIN_SEARCHES):
            again = self.equally(stands, seed=self.design.seed + search)
            margins.append(tipping_margins(again, self.design.climate, self.store))
        return found | {"tipping_margin": np.median(margins, axis=0)}

    def with_logistic_model(self) -> "Trials":
        return replace(self, design=replace(self.design, model=PaperModel(variant="logistic")))

    def fit(
        self,
        site: SyntheticSite,
        truth: dict[str, Any],
        *,
        table: Sequence[Stand],
        rng: np.random.Generator,
    ) -> dict[str, Any]:
        """Treat `site` as `calibrate` treats a mask, and set what it says beside the `truth`."""
        observation = observe_masks(site.masks)
        fit = fit_pattern(
            observation,
            table=table,
            view_priors=ViewPriors.given({}, observation=observation),
            effort=self.effort,
            rng=rng,
            workers=self.store.workers,
        )
        origin = fingerprint(self.design, self.dates)
        fitted = FittedStands.of(fit, seed=self.design.seed, origin=origin)
        outcomes, weights = self.outcomes(fitted), fitted.weights
        row = {"p_value": fit.check.p_value, "warned": bool(pattern_checks(site.masks[0]))}
        happened = truth.get("collapse", np.full(len(CUTS), np.nan))
        for n, chance in enumerate(weights @ outcomes.pop("collapse")):
            row |= {f"collapse_{n}_forecast": chance, f"collapse_{n}_true": float(happened[n])}
        for name, values in outcomes.items():
            true = truth.get(name, np.nan)
            # Margins tie at 0 and at 1. A tie takes a random place, so that ranks can be uniform.
            rank = weights @ (values < true) + rng.random() * (weights @ (values == true))
            found = interval(values, weights) | {"true": true, "rank": rank}
            row |= {f"{name}_{key}": value for key, value in found.items()}
        return row
