"""Infrastructure-assisted adaptive ACC: Wang 2018, doi 10.1016/j.trc.2018.04.010."""

PAPER = 3
