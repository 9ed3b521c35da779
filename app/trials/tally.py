"""A trial's running counts. They make a request cost O(arms); the trail can rebuild them."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Self

from app.stats.allocation import Counts
from app.stats.design import Design


@dataclass(slots=True)
class Patient:
    sequence: int
    patient_id: str
    site: str | None
    arm: int
    kit_code: str | None
    assigned_at: str
    outcome: int | None = None
    missing: bool = False
    voided: bool = False
    code_broken: bool = False

    @property
    def pending(self) -> bool:
        return self.outcome is None and not self.missing and not self.voided


@dataclass
class Tally:
    """Lists are per arm, and leave voided patients out.

    The warm-up is the patients up to sequence number `warm_up_end`. The `place` sums are of the sequence numbers
    of patients with an outcome, for the test of drift. `changes` grows whenever the data for analysis change.
    """

    assigned: list[int]
    observed: list[int]
    successes: list[int]
    missing: list[int]
    warm_up_observed: list[int]
    warm_up_successes: list[int]
    places: list[int]
    squared_places: list[int]
    success_places: list[int]
    last_sequence: int = 0
    suspended: list[int] = field(default_factory=list)
    warm_up_end: int = field(default=0, compare=False)
    changes: int = field(default=0, compare=False)
    closed_early: bool = field(default=False, compare=False)
    ever_suspended: bool = field(default=False, compare=False)

    @classmethod
    def empty(cls, arms: int) -> Self:
        return cls(*([0] * arms for _ in range(9)))  # type: ignore[arg-type]

    @classmethod
    def of(cls, design: Design, patients: Iterable[Patient], suspended: Iterable[int]) -> Self:
        """Count from scratch."""
        tally = cls.empty(len(design.arms))
        tally.suspended = sorted(suspended)
        for patient in patients:
            if not patient.voided:
                tally.enrol(design, patient)
            tally.last_sequence = patient.sequence
        return tally

    @classmethod
    def parse(cls, text: str) -> Self:
        return cls(**json.loads(text))

    def dump(self) -> str:
        return json.dumps(vars(self))

    @property
    def counts(self) -> Counts:
        return Counts(self.assigned, self.observed, self.successes)

    @property
    def enrolled(self) -> int:
        return sum(self.assigned)

    @property
    def pending(self) -> int:
        return self.enrolled - sum(self.observed) - sum(self.missing)

    def enrol(self, design: Design, patient: Patient) -> None:
        self.last_sequence = patient.sequence
        if self.enrolled < design.warm_up_size:
            self.warm_up_end = patient.sequence
        self.count(design, patient, 1)

    def count(self, design: Design, patient: Patient, sign: int) -> None:
        """Add a patient as they now are or, with a sign of -1, take them out."""
        arm = patient.arm
        self.changes += 1
        self.assigned[arm] += sign
        self.missing[arm] += sign * patient.missing
        if patient.outcome is None:
            return
        success = sign * design.success(patient.outcome)
        self.observed[arm] += sign
        self.successes[arm] += success
        self.places[arm] += sign * patient.sequence
        self.squared_places[arm] += sign * patient.sequence**2
        self.success_places[arm] += success * patient.sequence
        if patient.sequence <= self.warm_up_end:
            self.warm_up_observed[arm] += sign
            self.warm_up_successes[arm] += success
