"""The paper's claims as criteria on measured figures.

The paper states its claims in words. These numbers were fixed before the experiments were run;
changing one after seeing a result would empty the verdicts of meaning.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from vegcal.experiments.estimates import Estimate, difference, mean, proportion
from vegcal.experiments.paper import Results
from vegcal.experiments.plan import COUPLINGS, RAINS
from vegcal.experiments.verdicts import Check, Claim

# About halfway from a random pattern, where each is 1, to the simulated pattern that the paper's
# authors published, where they are 1.7, 1.3 and 6.3. The same lines judge both models.
NEAR, FAR, DISPERSION = 1.35, 1.15, 3.5
TROUGH = 0.9  # evenly spaced spots or bands leave a ring in which g is well below 1
MEMORY = 0.5
DENSITY_GAIN = 0.1
TRANSITION = 2.0  # of the fiftyfold range of rates
MISFIT = 0.2
EXPONENT_GAP, RATE_FACTOR = 0.25, 2.0
TAIL_RATIO = (0.67, 1.5)

_NAMES = {
    "near": "g within distance 1",
    "far": "g from distance 2 to 3",
    "trough": "Lowest g beyond distance 1",
    "dispersion": "Variance ÷ mean of quadrat counts",
}


def constant_rain(results: Results) -> Iterator[Claim]:
    checks = []
    for case in results["constant_rain"].case.values.tolist():
        runs = results["constant_rain"].sel(case=case)
        survival = _survival(runs)
        if case == "always dry":
            checks.append(Check("Survival", case, survival, below=0.5))
            checks.append(Check("Time of extinction", case, mean(runs.extinction_time)))
        else:
            checks.append(Check("Survival", case, survival, above=0.5))
            checks.append(Check("Density", case, mean(runs.late_density)))
    yield Claim("a", "Always dry, the stand dies; always wet, it persists.", tuple(checks))


def allee_clusters(results: Results) -> Iterator[Claim]:
    films = _films(results, "allee")
    memory = "Correlation of quadrat counts, half a run apart"
    yield Claim(
        "b",
        "Under intermittent rain, large irregular clusters form and fade.",
        (
            *(Check("Survival", case, _survival(one), above=0.5) for case, one in films.items()),
            *_of_each(films, "dispersion", above=DISPERSION),
            *_of_each(films, "trough", above=TROUGH),
            *(Check(memory, case, mean(one.memory), below=MEMORY) for case, one in films.items()),
        ),
    )
    yield Claim(
        "b",
        "The PCF is well above 1 at short range, and decays slowly.",
        (*_of_each(films, "near", above=NEAR), *_of_each(films, "far", above=FAR)),
    )


def logistic_clusters(results: Results) -> Iterator[Claim]:
    films = _films(results, "logistic")
    yield Claim(
        "c",
        "The logistic model forms no large clusters.",
        _of_each(films, "dispersion", below=DISPERSION),
    )
    yield Claim(
        "c",
        "Its PCF falls quickly to 1.",
        (*_of_each(films, "far", below=FAR), *_of_each(films, "near")),
    )


def mean_density(results: Results) -> Iterator[Claim]:
    checks = []
    for (axis, symbol), coupling in product((("duration", "d"), ("rate", "λ")), COUPLINGS):
        density = results[f"density_by_{axis}"].density.sel(coupling=coupling)
        first, last = density[axis].values[[0, -1]]
        gain = difference(Estimate.of(density[-1]), Estimate.of(density[0]))
        quantity = f"Gain in density from {symbol} = {first:g} to {last:g}"
        checks.append(Check(quantity, coupling, gain, above=DENSITY_GAIN))
    yield Claim("d", "Longer or more frequent rain sustains the stand.", tuple(checks))


def boundary(results: Results) -> Iterator[Claim]:
    grids = {
        (coupling, rain): results["boundary"].sel(coupling=coupling, rain=rain)
        for coupling, rain in product(COUPLINGS, RAINS)
    }

    def of_each(quantity: str, name: str, **limits: float) -> list[Check]:
        return [
            Check(quantity, ", ".join(case), Estimate.of(grid[name]), **limits)
            for case, grid in grids.items()
        ]

    sharpness = "Factor in λ from 10% to 90% survival"
    yield Claim(
        "e",
        "A sharp boundary parts survival from extinction.",
        tuple(of_each(sharpness, "transition_factor", below=TRANSITION)),
    )
    yield Claim(
        "e",
        "The boundary follows a power law.",
        (
            *of_each("Scatter of log λ about the law", "misfit", below=MISFIT),
            *of_each("Exponent", "exponent"),
            *of_each("Prefactor", "prefactor"),
        ),
    )
    pairs = {
        f"competition against facilitation, {rain}": [grids[one, rain] for one in COUPLINGS]
        for rain in RAINS
    } | {
        f"periodic against random, {coupling}": [grids[coupling, one] for one in RAINS]
        for coupling in COUPLINGS
    }
    checks = []
    for case, (first, second) in pairs.items():
        gap = difference(Estimate.of(first.exponent), Estimate.of(second.exponent))
        ratios = (first.critical_rate / second.critical_rate).sel(bound="estimate")
        ratio = _geometric_mean(ratios)
        checks.append(Check("Difference of exponents", case, gap, -EXPONENT_GAP, EXPONENT_GAP))
        checks.append(Check("Ratio of critical rates", case, ratio, 1 / RATE_FACTOR, RATE_FACTOR))
    yield Claim("e", "It is alike for both couplings and both kinds of rain.", tuple(checks))


def against_mean_field(results: Results) -> Iterator[Claim]:
    checks = []
    for coupling in COUPLINGS:
        spatial, field = (
            _mean_survival(results[model].sel(coupling=coupling))
            for model in ("spatial", "mean_field")
        )
        checks += [
            Check("Spatial minus mean-field survival", coupling, difference(spatial, field), 0),
            Check("Spatial survival, mean over λ", coupling, spatial),
            Check("Mean-field survival, mean over λ", coupling, field),
        ]
    yield Claim("f", "The mean field survives less than the spatial model.", tuple(checks))


def against_mask(results: Results) -> Iterator[Claim]:
    comparison = results["mask"]
    ratio = _geometric_mean(comparison.stand_tail / comparison.mask_tail)
    quantity = "Length of the PCF's tail, stand ÷ mask"
    check = Check(quantity, comparison.attrs["mask_name"], ratio, *TAIL_RATIO)
    yield Claim("g", "A simulated stand's PCF resembles the real one.", (check,))


def _films(results: Results, model: str) -> Results:
    return {
        f"{film.attrs['coupling']}, {film.attrs['rain']}": film
        for name, film in results.items()
        if name.startswith(f"{model}_")
    }


def _of_each(films: Results, name: str, **limits: float) -> tuple[Check, ...]:
    return tuple(
        Check(_NAMES[name], case, _geometric_mean(film[name]), **limits)
        for case, film in films.items()
    )


def _survival(runs: xr.Dataset) -> Estimate:
    return proportion(int((runs.density.isel(time=-1) > 0).sum()), runs.sizes["replicate"])


def _geometric_mean(values: Any) -> Estimate:
    values = np.asarray(values, float)
    return mean(np.log(values[values > 0])).exp()


def _mean_survival(curve: xr.Dataset) -> Estimate:
    """Over independent cells, whose intervals add in quadrature."""
    survival = curve.survival.values
    below, above = (
        float(np.linalg.norm(curve[bound].values - survival)) / len(survival)
        for bound in ("survival_low", "survival_high")
    )
    centre = float(survival.mean())
    return Estimate(centre, centre - below, centre + above)
