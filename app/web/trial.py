"""Pages about a trial as a whole: its state, conduct, results and trail."""

from fastapi import APIRouter, Response

from app.access.roles import Permission
from app.analysis.document import analysis_document
from app.analysis.plots import report_charts
from app.analysis.report import analyse
from app.errors import Invalid
from app.http.routing import IdCursor, Search, TrailCursor, document_response
from app.trials import conduct, records, service
from app.trials.schemas import ArmChange, StatusChange
from app.web.visit import PAGE_SIZE, SignedIn, redirect

router = APIRouter()


@router.get("/")
def home_page(visit: SignedIn, cursor: IdCursor = None) -> Response:
    return visit.page("home.html", trials=service.list_trials(*visit.caller, PAGE_SIZE, cursor))


@router.get("/trials/{trial_id}")
def overview_page(visit: SignedIn, trial_id: str) -> Response:
    return visit.trial_page("overview.html", trial_id, Permission.VIEW)


@router.get("/trials/{trial_id}/conduct")
def conduct_page(visit: SignedIn, trial_id: str) -> Response:
    return visit.trial_page("conduct.html", trial_id, Permission.CONDUCT)


@router.post("/trials/{trial_id}/conduct")
def change_conduct(visit: SignedIn, trial_id: str) -> Response:
    def act() -> Response:
        if (which := visit.form.get("form")) in ("suspend", "resume"):
            arm_change = ArmChange(**visit.typed("arm", "reason"), suspended=which == "suspend")
            conduct.change_arm(*visit.caller, trial_id, arm_change)
        else:
            change = StatusChange(**visit.typed("status", "reason"))
            if change.status in ("closed", "locked") and "understood" not in visit.form:
                raise Invalid("tick the box to close or lock the trial", "understood")
            conduct.change_status(*visit.caller, trial_id, change)
        return redirect(f"/trials/{trial_id}/conduct", done="saved")

    return visit.attempt(act, lambda: conduct_page(visit, trial_id))


@router.get("/trials/{trial_id}/results")
def results_page(visit: SignedIn, trial_id: str) -> Response:
    analysis = analyse(*visit.caller, trial_id)
    charts = report_charts(visit.service.database, analysis)
    return visit.trial_page("results.html", trial_id, Permission.ANALYSE, report=analysis.report, charts=charts)


@router.get("/trials/{trial_id}/report.html")
def analysis_report(visit: SignedIn, trial_id: str) -> Response:
    return document_response(analysis_document(*visit.caller, trial_id))


@router.get("/trials/{trial_id}/trail")
def trail_page(visit: SignedIn, trial_id: str, cursor: TrailCursor = None, search: Search = None) -> Response:
    found = records.read_trail(*visit.caller, trial_id, PAGE_SIZE, cursor, (search or "").strip())
    return visit.trial_page("trail.html", trial_id, Permission.READ_TRAIL, entries=found)
