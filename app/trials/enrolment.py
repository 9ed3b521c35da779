"""Give a patient an arm."""

import math

from sqlalchemy import Connection
from sqlalchemy.exc import IntegrityError

from app.access.roles import Actor, Permission
from app.database import Database
from app.errors import Conflict, Forbidden
from app.stats.allocation import Choice, choose_arm, indices
from app.trials.draws import draws_for, kit_code
from app.trials.schemas import Assignment, Enrolment, NextArm, other_encodings
from app.trials.store import Trial, changing, find_patient
from app.trials.tally import Patient
from app.trials.views import assignment_view


def _next_choice(trial: Trial) -> Choice:
    draws = draws_for(trial.secret, trial.tally.last_sequence + 1)
    return choose_arm(trial.design.allocation, trial.tally.counts, draws, trial.tally.suspended)


def site_for(trial: Trial, request: Enrolment) -> str | None:
    if trial.seat.site and request.site not in (None, trial.seat.site):
        raise Forbidden(f"you enrol for {trial.seat.site} only; give that site or none", "site")
    return request.site or trial.seat.site


def require_same(patient: Patient, site: str | None) -> None:
    """Refuse an ID that is taken, unless the request repeats the one that took it."""
    if patient.site != site:
        raise Conflict("is already enrolled with another site; check the ID and the site", "patient_id")
    if patient.voided:
        raise Conflict("was voided, and a voided ID cannot be used to draw again", "patient_id")


def _require_no_twin(connection: Connection, trial: Trial, patient_id: str) -> None:
    """An accent can be stored in two ways that look the same, and one patient must not draw under both."""
    for twin in other_encodings(patient_id):
        if find_patient(connection, trial, twin):
            raise Conflict("is already enrolled, with its accents encoded another way; use that form", "patient_id")


def assign(trial: Trial, patient_id: str, site: str | None) -> Patient:
    """Draw the next arm, and enter it in the trail and the counts."""
    trial.require_enrolling()
    choice, sequence = _next_choice(trial), trial.tally.last_sequence + 1
    kit = kit_code(trial.secret, sequence) if trial.blinded else None
    facts = {"sequence": sequence, "site": site, "kit_code": kit}
    drawn = {"arm": trial.design.arms[choice.arm], "step": choice.step}
    at = trial.chain.append("patient.enrolled", patient_id, new=facts | drawn)
    patient = Patient(sequence, patient_id, site, choice.arm, kit, at)
    trial.tally.enrol(trial.design, patient)
    trial.newcomers.append(patient)
    return patient


def enrol(database: Database, actor: Actor, trial_id: str, request: Enrolment) -> tuple[Assignment, bool]:
    """Assign an arm, or return the one that this patient already has. Also returns whether it is new."""

    def attempt(look_first: bool) -> tuple[Assignment, bool]:
        with changing(database, actor, trial_id, Permission.ENROL) as (connection, trial):
            site = site_for(trial, request)
            _require_no_twin(connection, trial, request.patient_id)
            may_be_a_retry = look_first or trial.status != "open" or trial.full
            if may_be_a_retry and (patient := find_patient(connection, trial, request.patient_id)):
                require_same(patient, site)
                return assignment_view(trial, patient), False
            return assignment_view(trial, assign(trial, request.patient_id, site)), True

    # Nearly every ID is new, so the unique constraint does the looking, and spares a round trip under the lock.
    try:
        return attempt(look_first=False)
    except IntegrityError:
        return attempt(look_first=True)


def next_arm(database: Database, actor: Actor, trial_id: str) -> NextArm:
    with changing(database, actor, trial_id, Permission.ANALYSE) as (_, trial):
        trial.require_enrolling()
        design, tally, choice = trial.design, trial.tally, _next_choice(trial)
        trial.chain.append("look.next_arm", new={"sequence": tally.last_sequence + 1})
    ranked = design.allocation.rule == "gucb"
    return NextArm(
        arm=design.arms[choice.arm],
        sequence=tally.last_sequence + 1,
        reason=choice.step,
        indices={
            design.arms[arm]: value if ranked and math.isfinite(value) and arm not in tally.suspended else None
            for arm, value in enumerate(indices(design.allocation, tally.counts))
        },
        rehearsal=trial.rehearsal,
    )
