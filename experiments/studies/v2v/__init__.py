"""The original and the delay-compensating CACC as V2V delay and loss grow."""

from .findings import V2vFindings, compute
from .page import report
