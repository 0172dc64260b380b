from measurements.jobs.models.jobs import (
    ACTIVE,
    ANALYSIS_LANE,
    ON_BENCH,
    STUDY_LANE,
    Comparison,
    HandCommand,
    Job,
    Kind,
    OperatorStep,
    State,
)
from measurements.jobs.models.stored import Analysis, DefinitionUsed, DraftFile, Reading, SourceFile
from measurements.jobs.models.workers import Worker

__all__ = [
    "ACTIVE", "ANALYSIS_LANE", "ON_BENCH", "STUDY_LANE", "Analysis", "Comparison", "DefinitionUsed", "DraftFile",
    "HandCommand", "Job", "Kind", "OperatorStep", "Reading", "SourceFile", "State", "Worker",
]  # fmt: skip
