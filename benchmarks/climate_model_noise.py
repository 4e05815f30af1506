"""How much change a scenario shows when a biased climate model has none, and when it has some.

All the rain is synthetic. The site has about 14 events a year, mostly in summer. The model rains
five times as hard, four times as often and mostly in winter, or is only five times too wet.

    python benchmarks/climate_model_noise.py
"""

import numpy as np

from vegcal.precipitation import Climate, Pathway
from vegcal.precipitation.comparison import Comparison, credible_changes

TRIALS = 200
SITE = {"chance": 0.08, "peak_day": 210, "mean_mm": 7.0}
MODELS = {
    "too wet": SITE | {"mean_mm": 35.0},
    "too wet, too often, wrong season": {"chance": 0.32, "peak_day": 30, "mean_mm": 35.0},
}


def daily_mm(
    rng: np.random.Generator, years: int, *, chance: float, peak_day: float, mean_mm: float
) -> np.ndarray:
    season = 1 + 0.8 * np.cos(2 * np.pi * (np.arange(365) - peak_day) / 365)
    return (rng.random((years, 365)) < chance * season) * rng.exponential(mean_mm, (years, 365))


def wet_share(pathway: Pathway, duration_days: float) -> float:
    times = pathway.future(4000, rng=np.random.default_rng(0))
    gaps = np.diff(times[times >= 0]) * 365.25
    return float(np.minimum(gaps, duration_days).sum() / gaps.sum())


def main() -> None:
    rng = np.random.default_rng(0)
    wet = daily_mm(rng, 70, **SITE) >= 5
    climate = Climate.from_wet_days(wet, years=np.arange(70), usable=70, threshold_mm=5)
    duration = climate.duration_for(0.8)
    print("| Model | Rainy days | Its own change | Change applied | Wet share (today 0.800) |")
    print("|---|---|---|---|---|")
    for name, model in MODELS.items():
        for change in (0, -0.1, -0.3):
            drier, rows = model | {"chance": model["chance"] * (1 + change)}, []
            for _ in range(TRIALS):
                found = Comparison.matched_to(
                    climate,
                    past_mm=daily_mm(rng, 56, **model),
                    future_mm=daily_mm(rng, 40, **drier),
                )
                (applied,) = credible_changes([found.rate_change()])
                pathway, _ = found.carry_over(climate, event_rate_change=applied)
                rows.append((found.rate_change()[0], applied, wet_share(pathway, duration)))
            mean, spread = np.mean(rows, axis=0), np.std(rows, axis=0)
            rates = " | ".join(f"{mean[n]:+.1%} ± {spread[n]:.1%}" for n in (0, 1))
            print(f"| {name} | {change:+.0%} | {rates} | {mean[2]:.3f} ± {spread[2]:.3f} |")


if __name__ == "__main__":
    main()
