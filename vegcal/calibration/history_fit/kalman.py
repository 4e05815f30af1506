"""What plants and crowns leave of log cover, as a walk, a swing and noise.

It is a Kalman filter, but for two rare events: a step in the walk and a spike in the noise. Each
year the filter weighs all three cases, and merges them into one normal distribution again.
"""

from typing import NamedTuple

import numpy as np

from vegcal.jit import kernel
from vegcal.models.cover import SPIKE_CHANCE, SPIKE_SIZE, SWING_KEPT, Spreads

_UNKNOWN_LEVEL = 100.0  # the variance of the walk before the first value


class State(NamedTuple):
    """The means and covariances of the walk and the swing, given the years so far."""

    walk: np.ndarray
    swing: np.ndarray
    walk_variance: np.ndarray
    covariance: np.ndarray
    swing_variance: np.ndarray

    def draw(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        first, second = rng.standard_normal((2, *self.walk.shape))
        walk_sd = np.sqrt(np.maximum(self.walk_variance, 1e-18))
        shared = self.covariance / walk_sd
        own = np.sqrt(np.maximum(self.swing_variance - shared**2, 0))
        return self.walk + walk_sd * first, self.swing + shared * first + own * second

    def given(
        self, on_walk: float, on_swing: float, value: np.ndarray, noise: np.ndarray
    ) -> "State":
        """After seeing on_walk · walk + on_swing · swing, with a variance of `noise`."""
        with_walk = on_walk * self.walk_variance + on_swing * self.covariance
        with_swing = on_walk * self.covariance + on_swing * self.swing_variance
        variance = on_walk * with_walk + on_swing * with_swing + noise + 1e-18
        surprise = (value - on_walk * self.walk - on_swing * self.swing) / variance
        return State(
            self.walk + with_walk * surprise,
            self.swing + with_swing * surprise,
            self.walk_variance - with_walk**2 / variance,
            self.covariance - with_walk * with_swing / variance,
            self.swing_variance - with_swing**2 / variance,
        )


def log_likelihoods(residuals: np.ndarray, spreads: Spreads) -> np.ndarray:
    """For each row of `residuals`: (particles, years), with NaN for a year with no value."""
    return _run(residuals, spreads, 0)[0]


def filtered(residuals: np.ndarray, spreads: Spreads, *, last: int) -> list[State]:
    """The state in each of the `last` years."""
    return [State(*year) for year in _run(residuals, spreads, last)[1]]


def paths(
    residuals: np.ndarray, spreads: Spreads, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """One draw for each row of the walk and of the swing, given all years."""
    states = filtered(residuals, spreads, last=residuals.shape[1])
    drawn = [states[-1].draw(rng)]
    for state in reversed(states[:-1]):
        walk, swing = drawn[-1]
        state = state.given(0, SWING_KEPT, swing, spreads.swing**2 * (1 - SWING_KEPT**2))
        calm = state.walk_variance + spreads.walk**2 + 1e-18
        wild = calm + spreads.step**2
        against = np.sqrt(wild / calm) * np.exp(
            (walk - state.walk) ** 2 * (1 / wild - 1 / calm) / 2
        )
        odds = spreads.step_chance + (1 - spreads.step_chance) * against
        stepped = rng.random(len(walk)) * odds < spreads.step_chance
        drawn.append(state.given(1, 0, walk, spreads.walk**2 + stepped * spreads.step**2).draw(rng))
    walks, swings = np.array(drawn[::-1]).transpose(1, 2, 0)
    return walks, swings


def _run(residuals: np.ndarray, spreads: Spreads, last: int) -> tuple[np.ndarray, np.ndarray]:
    columns = np.array([np.broadcast_to(one, len(residuals)) for one in spreads], float)
    by_year = np.ascontiguousarray(residuals.T, float)
    return _filter(by_year, columns, last, SWING_KEPT, SPIKE_CHANCE, SPIKE_SIZE)


@kernel(fastmath={"contract", "arcp", "reassoc"})
def _filter(
    residuals: np.ndarray,
    spreads: np.ndarray,
    last: int,
    kept: float,
    spike_chance: float,
    spike_size: float,
) -> tuple[np.ndarray, np.ndarray]:
    years, count = residuals.shape
    moves, swings, noises, steps, chances = (
        spreads[0],
        spreads[1],
        spreads[2],
        spreads[3],
        spreads[4],
    )
    logs, states = np.zeros(count), np.empty((last, 5, count))
    now = np.zeros((5, count))
    now[2], now[4] = _UNKNOWN_LEVEL, swings**2
    product = np.ones(count)
    for year in range(years):
        for n in range(count):
            walk, swing = now[0, n], kept * now[1, n]
            ww, ws = now[2, n] + moves[n] ** 2, kept * now[3, n]
            ss = kept**2 * now[4, n] + (1 - kept**2) * swings[n] ** 2
            step, chance, error = steps[n] ** 2, chances[n], residuals[year, n] - walk - swing
            if np.isnan(error):
                ww += chance * step
            else:
                # Precisions and weights of the three cases: usual, a step, a spike.
                usual = ww + 2 * ws + ss + noises[n] ** 2
                p0, p1 = 1 / usual, 1 / (usual + step)
                p2 = 1 / (usual + (spike_size**2 - 1) * noises[n] ** 2)
                half = error**2 / 2
                w0 = (1 - chance - spike_chance) * np.sqrt(p0) * np.exp(-half * p0)
                w1 = chance * np.sqrt(p1) * np.exp(-half * p1)
                w2 = spike_chance * np.sqrt(p2) * np.exp(-half * p2) + 1e-30
                total = w0 + w1 + w2
                product[n] *= total
                if product[n] < 1e-200 or product[n] > 1e200:
                    logs[n] += np.log(product[n])
                    product[n] = 1
                w0, w1, w2 = w0 / total, w1 / total, w2 / total
                a, b = ww + ws, ws + ss  # covariances of the walk and the swing with the value
                mean_p = w0 * p0 + w1 * p1 + w2 * p2
                gain_w, gain_s = a * mean_p + w1 * step * p1, b * mean_p
                # The cases' own covariances, plus that of their means.
                plain = w0 * p0 * (error**2 * p0 - 1) + w2 * p2 * (error**2 * p2 - 1)
                stepped = w1 * p1 * (error**2 * p1 - 1)
                ww += w1 * step + a * a * plain + (a + step) ** 2 * stepped - (gain_w * error) ** 2
                ws += a * b * plain + (a + step) * b * stepped - gain_w * gain_s * error**2
                ss += b * b * (plain + stepped) - (gain_s * error) ** 2
                walk, swing = walk + gain_w * error, swing + gain_s * error
            now[0, n], now[1, n], now[2, n], now[3, n], now[4, n] = walk, swing, ww, ws, ss
        if year >= years - last:
            states[year - years + last] = now
    return logs + np.log(product), states
