"""Laws for the tests of neighbours, sampling and memory."""

import math

import numpy as np

from stringwise.controllers import Command, Controller, VehicleDefaults

HUMAN = {"alpha": 0.6, "beta": 0.9, "kappa": math.pi / 2}
#: The reference's cases: gains on the gap and the speed of each other vehicle, by its offset.
LEADING = {"A": {-2: (1, -1)}}
LEADING["B"] = LEADING["A"] | {-1: (1, -1)}
LEADING["C"] = LEADING["B"] | {1: (-1, -1)}
LEADING["D"] = LEADING["C"] | {2: (-1, -1)}


class Leading(Controller):
    name = "test-leading"

    gains: list[list[float]] = [[0.0, 0.0]] * 4

    def law(self, read):
        speed, steady = read("speed"), read("reference_speed")
        command = 0.6 * (math.pi / 2 * (read("gap") - 2) - speed)
        command = command + 0.9 * (read("predecessor_speed") - speed)
        for row, place in enumerate(({"ahead": 2}, {"ahead": 1}, {"behind": 1}, {"behind": 2})):
            gap_error = read("gap", **place) - 2 - steady / (math.pi / 2)
            command = command + self.gains[:, row, 0] * gap_error
            command = command + self.gains[:, row, 1] * (read("speed", **place) - steady)
        return command


def leading_string(case, **tables):
    gains = np.array(
        [LEADING.get(case, {}).get(offset, (0, 0)) for offset in (-2, -1, 1, 2)], float
    )
    humans = {"controller": "ovm", "count": 2, "params": HUMAN}
    return {"vehicles": [humans, {"controller": Leading(gains=gains)}, humans], **tables}


class Listening(Controller):
    """ACC that also hears the acceleration, command and speed of the third vehicle ahead."""

    name = "test-listening"
    vehicle = VehicleDefaults(actuator_lag=0.3, connected=True)

    def law(self, read):
        speed, far = read("speed"), {"ahead": 3, "via": "v2v"}
        own = 0.3 * (read("gap") - 2 - 1.2 * speed) + 0.7 * (read("predecessor_speed") - speed)
        heard = 0.2 * (read("acceleration", **far) + read("command", ahead=3))
        return own + read("link", ahead=3) * (heard + 0.2 * (read("speed", **far) - speed))


class Differencing(Controller):
    """Has no speed sensor for the vehicle ahead, and takes it from the gap's last value."""

    name = "test-differencing"
    period = 0.2
    memory = {"gap": math.nan, "calls": [0.0, 0.0]}  # noqa: RUF012

    def law(self, read):
        gap, last = read("gap"), read.memory("gap")
        opening = np.where(np.isnan(last), 0.0, (gap - last) / self.period)
        command = 0.3 * (gap - 2 - 1.5 * read("speed")) + 0.8 * opening
        return Command(command, memory={"gap": gap, "calls": read.memory("calls") + 1})
