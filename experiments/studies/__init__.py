"""Built-in studies: questions beyond the papers, answered in SUMO with computed verdicts."""

from .catalogue import StudyResult, builtin_studies, study
