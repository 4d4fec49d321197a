"""Model predictive control as a sampled law, with limits on acceleration, jerk and the gap.

stringwise run examples/mpc.toml
"""

import numpy as np
from scipy.optimize import nnls

from stringwise.controllers import Command, Controller, VehicleDefaults

STEPS = 10  # of the horizon
ONES, EYE = np.ones(STEPS), np.eye(STEPS)
SUM = np.tri(STEPS)  # from a plan of accelerations to speeds, per period
CHANGE = EYE - np.eye(STEPS, k=-1)


def least_squares_within(a, b, g, h):
    """The x that minimises |a x − b| subject to g x ≥ h, by its dual; None if there is none."""
    inverse = np.linalg.inv(np.linalg.cholesky(a.T @ a).T)
    free = inverse @ (inverse.T @ (a.T @ b))
    dual, target = np.vstack([(g @ inverse).T, h - g @ free]), np.append(0 * free, 1.0)
    residual = dual @ nnls(dual, target)[0] - target
    return free - inverse @ residual[:-1] / residual[-1] if residual[-1] < -1e-9 else None


class Mpc(Controller):
    """Plans for a predecessor that keeps its speed, and applies the plan's first step."""

    name = "mpc"
    vehicle = VehicleDefaults(actuator_lag=0.2)
    period = 0.5
    memory = {"command": 0.0}  # noqa: RUF012 - the last one, against which jerk is limited

    time_gap: float = 1.5  # s
    closest: float = 2.0  # m
    braking: float = 4.0  # m/s²
    throttle: float = 1.0  # m/s²
    jerk: float = 2.0  # m/s³

    def law(self, read):
        signals = read("gap"), read("speed"), read("predecessor_speed"), read.memory("command")
        command = np.array([self.plan(i, *own) for i, own in enumerate(zip(*signals, strict=True))])
        return Command(command, memory={"command": command})

    def plan(self, i, gap, speed, ahead, last):
        dt, time_gap, previous = self.period, self.time_gap[i], last * EYE[0]
        gained, travelled = dt * SUM, dt**2 * SUM @ (SUM - EYE / 2)
        room = gap - self.closest[i] + (ahead - speed) * dt * SUM @ ONES  # if it just coasts
        # Least squares of the gap error, the relative speed, the acceleration and its change.
        a = np.vstack([0.3 * (travelled + time_gap * gained), gained, EYE, CHANGE])
        b = np.hstack([0.3 * (room - time_gap * speed), (ahead - speed) * ONES, 0 * ONES, previous])
        step, low, high = self.jerk[i] * dt, -self.braking[i] * ONES, self.throttle[i] * ONES
        g = np.vstack([EYE, -EYE, CHANGE, -CHANGE, -travelled])
        h = np.hstack([low, -high, previous - step, -previous - step, -room])
        plan = least_squares_within(a, b, g, h)
        return low[0] if plan is None else plan[0]
