"""A controller of your own: Helly's linear car following, with a gap that grows with speed².

stringwise run sine-cacc --controller examples/helly.py
"""

from stringwise.controllers import Controller, VehicleDefaults


class Helly(Controller):
    name = "helly"
    vehicle = VehicleDefaults(actuator_lag=0.2, sensor_delay=0.1)

    gap_gain: float = 0.2  # 1/s²
    speed_gain: float = 0.8  # 1/s
    time_gap: float = 1.0  # s
    braking_term: float = 0.01  # s²/m

    def law(self, read):
        speed = read("speed")
        wanted = 2.0 + self.time_gap * speed + self.braking_term * speed**2
        closing = read("predecessor_speed") - speed
        return self.gap_gain * (read("gap") - wanted) + self.speed_gain * closing
