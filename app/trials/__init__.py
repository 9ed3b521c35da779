"""Live trials: creation, enrolment, outcomes, conduct, and the proof of their record."""
