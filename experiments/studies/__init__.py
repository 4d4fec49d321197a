"""The papers and the studies, a folder for each, written as a user could write them."""

from .catalogue import (
    Reproduction,
    Reproductions,
    builtin_papers,
    builtin_studies,
    reproduce,
    study,
)
from .definition import Study, StudyResult
