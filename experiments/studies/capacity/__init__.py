"""A lane's capacity against the market share of the two CACC laws."""

from .findings import CapacityFindings, compute
from .page import report
