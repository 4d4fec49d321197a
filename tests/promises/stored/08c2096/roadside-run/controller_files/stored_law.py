from stringwise.controllers import Controller


class Stored(Controller):
    """A user's own law."""

    name = "stored-law"

    time_gap: float = 1.5
    standstill: float = 2.0

    def law(self, read):
        error = read("gap") - self.standstill - self.time_gap * read("speed")
        return 0.3 * error + 0.8 * (read("predecessor_speed") - read("speed"))
