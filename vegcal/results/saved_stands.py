"""The posterior's stands inside results.nc, whole, so that they can be projected again."""

import numpy as np
import xarray as xr

from vegcal.models import Model, Stand
from vegcal.results.fit_arrays import described
from vegcal.risk.fitted import FittedStands


def stand_arrays(fitted: FittedStands) -> xr.Dataset:
    """The plants of all runs lie end to end along `plant`; `run_plants` says how many each has."""
    stands, model = fitted.stands, fitted.stands[0].model
    names = [one.name for one in model.parameters]
    origin = {"side": stands[0].size, "seed": str(fitted.seed), "origin": fitted.origin}
    return xr.Dataset(
        {
            "weight": ("sample", fitted.weights, described("weight of each sample")),
            "sample_run": ("sample", fitted.stand_of_sample, described("position along `run`")),
            "sample_crown_radius": (
                "sample",
                fitted.crown_radius,
                described("median crown radius; 0 for a point map", "model units"),
            ),
            "run_values": (
                ("run", "run_parameter"),
                [[stand.values[name] for name in names] for stand in stands],
                {"long_name": "parameters of each run", **model.settings, **origin},
            ),
            "run_decline": (
                "run",
                [stand.decline for stand in stands],
                described("share of plants lost 50 time units after a 30% cut in rain events"),
            ),
            "run_plants": ("run", [len(stand.steps[0]) for stand in stands], described("plants")),
            "plant_position": (
                ("plant", "axis"),
                np.concatenate([stand.steps[0] for stand in stands]),
                described("position in the simulated square", "1/65536 of its side"),
            ),
        },
        {"run": [s.index for s in stands], "run_parameter": names, "axis": ["x", "y"]},
    )


def saved_stands(results: xr.Dataset, model: Model) -> FittedStands:
    """The inverse of `stand_arrays`."""
    origin, names = results["run_values"].attrs, results["run_parameter"].values.tolist()
    implied = {one.name: one.implied for one in model.parameters if one.implied is not None}
    ends = np.cumsum(results["run_plants"].values)
    steps = np.split(results["plant_position"].values.astype(np.uint16), ends[:-1])
    stands = []
    for n, index in enumerate(results["run"].values.tolist()):
        values = implied | dict(zip(names, results["run_values"].values[n].tolist(), strict=True))
        decline, size = float(results["run_decline"].values[n]), float(origin["side"])
        stands.append(Stand(index, model, size, values, (steps[n],), decline))
    return FittedStands(
        tuple(stands),
        results["sample_run"].values,
        results["weight"].values,
        results["sample_crown_radius"].values,
        int(origin["seed"]),
        origin["origin"],
    )
