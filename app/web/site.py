"""Pages for site staff: enrolment, patients, outcomes and the code-break."""

from typing import Literal

from fastapi import APIRouter, Response

from app.access.roles import Permission
from app.errors import Invalid
from app.http.routing import NumberCursor, Search
from app.trials import conduct, enrolment, outcomes, records
from app.trials.records import PatientState
from app.trials.schemas import Enrolment, Justification, Outcome
from app.trials.store import read_trial
from app.web.visit import PAGE_SIZE, SignedIn, Visit, redirect

router = APIRouter(prefix="/trials/{trial_id}")
_OUTCOMES: dict[str, dict[str, object]] = {"1": {"value": 1}, "0": {"value": 0}, "missing": {"missing": True}}


@router.get("/enrol")
def enrol_page(visit: SignedIn, trial_id: str) -> Response:
    return visit.trial_page("enrol.html", trial_id, Permission.ENROL)


@router.post("/enrol")
def enrol_patient(visit: SignedIn, trial_id: str) -> Response:
    """Enrolling is idempotent and ends in a redirect, so a double click or a reload draws nothing new."""

    def act() -> Response:
        request, step = Enrolment(**visit.typed("patient_id", "site")), visit.form.get("step")
        if step == "change":
            return enrol_page(visit, trial_id)
        if step != "confirm":
            site = enrolment.site_for(read_trial(*visit.caller, trial_id, Permission.ENROL), request)
            return visit.trial_page(
                "confirm.html", trial_id, Permission.ENROL, patient_id=request.patient_id, site=site
            )
        patient, new = enrolment.enrol(*visit.caller, trial_id, request)
        return redirect(f"/trials/{trial_id}/patient", id=patient.patient_id, done="enrolled" if new else "repeated")

    return visit.attempt(act, lambda: enrol_page(visit, trial_id))


@router.get("/patients")
def patients_page(
    visit: SignedIn,
    trial_id: str,
    cursor: NumberCursor = None,
    search: Search = None,
    state: PatientState | Literal[""] = "",
) -> Response:
    found = records.list_patients(*visit.caller, trial_id, PAGE_SIZE, cursor, state or None, (search or "").strip())
    return visit.trial_page("patients.html", trial_id, Permission.READ_PATIENTS, patients=found)


@router.get("/worklist")
def worklist_page(visit: SignedIn, trial_id: str, cursor: NumberCursor = None) -> Response:
    found = records.list_patients(*visit.caller, trial_id, PAGE_SIZE, cursor, "pending")
    return visit.trial_page("worklist.html", trial_id, Permission.RECORD, patients=found)


def _patient_page(visit: Visit, trial_id: str, patient_id: str, template: str, revealed: str | None = None) -> Response:
    patient = records.get_patient(*visit.caller, trial_id, patient_id)
    return visit.trial_page(template, trial_id, Permission.READ_PATIENTS, patient=patient, revealed=revealed)


@router.get("/patient")
def patient_page(visit: SignedIn, trial_id: str, id: str) -> Response:
    return _patient_page(visit, trial_id, id, "patient.html")


@router.get("/slip")
def slip_page(visit: SignedIn, trial_id: str, id: str) -> Response:
    return _patient_page(visit, trial_id, id, "slip.html")


@router.post("/patient")
def change_patient(visit: SignedIn, trial_id: str, id: str, cursor: NumberCursor = None) -> Response:
    def act() -> Response:
        which, reason = visit.form.get("form"), visit.typed("reason")
        if which == "break":
            arm = conduct.break_code(*visit.caller, trial_id, id, Justification(**reason).reason).arm
            return _patient_page(visit, trial_id, id, "patient.html", arm)
        if which == "void":
            conduct.void_patient(*visit.caller, trial_id, id, Justification(**reason).reason)
        elif chosen := _OUTCOMES.get(visit.form.get("value", "")):
            outcomes.record_outcome(*visit.caller, trial_id, id, Outcome.model_validate(chosen | reason))
        else:
            raise Invalid("choose 1, 0 or missing", "value")
        if which == "worklist":
            return redirect(f"/trials/{trial_id}/worklist", cursor=cursor, done="outcome")
        return redirect(f"/trials/{trial_id}/patient", id=id, done="saved")

    return visit.attempt(act, lambda: patient_page(visit, trial_id, id))
