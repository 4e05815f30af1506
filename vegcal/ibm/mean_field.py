"""The paper's non-spatial comparison: every plant feels the mean density u.

    du/dt = (rho + 2π sigma_f² gamma_f u − (2π sigma_c² gamma_c u)² − c) u

The stand starts from u = 1, and is extinct below one plant in the square.
"""

import math

import numpy as np

from vegcal.ibm.engine import MAX_DENSITY, Run
from vegcal.ibm.parameters import Parameters, kernel_area
from vegcal.jit import kernel

_STEP = 0.05  # as a share of the fastest time scale; the error in u is then about 1e-7


def run_mean_field(
    parameters: Parameters, *, size: float, switches: np.ndarray, times: np.ndarray
) -> Run:
    """Like `run`, but `counts` is density × size², and there are no patterns and no events."""
    strengths = np.array([parameters.strengths(wet=wet) for wet in (False, True)])
    strengths *= kernel_area(parameters.sigma_c), kernel_area(parameters.sigma_f)
    densities, extinction_time, runaway = _integrate(
        strengths, parameters.rho - parameters.c, switches, times, size**-2.0, MAX_DENSITY
    )
    return Run(densities * size**2, [], 0, extinction_time, runaway)


@kernel()
def _growth(log_u: float, competition: float, facilitation: float, lone: float) -> float:
    u = math.exp(log_u)
    return lone + facilitation * u - (competition * u) ** 2


# scipy's solvers would restart at each switch of regime, and a rain record has up to 10⁵ of them.
@kernel()
def _integrate(
    strengths: np.ndarray,
    lone: float,
    switches: np.ndarray,
    times: np.ndarray,
    lowest: float,
    highest: float,
) -> tuple[np.ndarray, float, bool]:
    """Classical Runge–Kutta on log u, never stepping across a switch."""
    densities = np.zeros(len(times))
    now, log_u, passed = 0.0, 0.0, 0
    for index, time in enumerate(times):
        while now < time:
            while passed < len(switches) and switches[passed] <= now:
                passed += 1
            stop = min(time, switches[passed]) if passed < len(switches) else time
            x, y = strengths[passed % 2, 0], strengths[passed % 2, 1]
            u = math.exp(log_u)
            fastest = abs(lone) + y * u + 2 * (x * u) ** 2
            k1 = _growth(log_u, x, y, lone)
            if abs(k1) <= 1e-12 * fastest:  # at rest until the regime changes
                now = stop
                continue
            step = min(_STEP / fastest, stop - now)
            k2 = _growth(log_u + step / 2 * k1, x, y, lone)
            k3 = _growth(log_u + step / 2 * k2, x, y, lone)
            k4 = _growth(log_u + step * k3, x, y, lone)
            change = step * (k1 + 2 * k2 + 2 * k3 + k4) / 6
            if log_u + change < math.log(lowest):
                return densities, now + step * (math.log(lowest) - log_u) / change, False
            log_u += change
            now = min(now + step, stop)
            if log_u > math.log(highest):
                densities[index:] = highest
                return densities, math.inf, True
        densities[index] = math.exp(log_u)
    return densities, math.inf, False
