"""Infrastructure-assisted adaptive ACC: Wang 2018, doi 10.1016/j.trc.2018.04.010."""

from .page import report
from .study import AdaptiveAccStudy, compute
