"""Pages to design a trial, simulate it and start it."""

import re

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse

from app.database import new_id
from app.http.routing import IdCursor, document_response
from app.simulation.tables import study_tables
from app.stats.design import Design
from app.stats.risks import design_risks
from app.studies import service as studies
from app.studies.document import headline_chart, simulation_document
from app.trials.schemas import NewTrial
from app.trials.service import create_trial
from app.web.design_form import design_from, form_from, study_from
from app.web.visit import PAGE_SIZE, SignedIn, Visit, redirect

router = APIRouter()


def _start(visit: Visit, design: Design) -> Response:
    request = NewTrial(**visit.typed("name"), design=design, blinded="blinded" in visit.form)
    once = visit.form.get("once", "")
    trial = create_trial(*visit.caller, request, once if re.fullmatch(r"[0-9a-f]{24}", once) else None)
    return redirect(f"/trials/{trial.id}", done="started")


def _design_page(visit: Visit, checked: Design | None = None) -> Response:
    return visit.page("design.html", checked=checked, risks=design_risks(checked) if checked else [], once=new_id())


@router.get("/design")
def design_page(visit: SignedIn, like: str | None = None) -> Response:
    if like:
        visit.form = form_from(studies.get_simulation(*visit.caller, like).study) | {"form": "main"}
    return _design_page(visit)


@router.post("/design")
def use_design(visit: SignedIn) -> Response:
    def act() -> Response:
        if visit.form.get("action") == "check":
            return _design_page(visit, design_from(visit.form))
        limit = visit.service.settings.study_work_limit
        return redirect(f"/simulations/{studies.submit(*visit.caller, study_from(visit.form), limit).id}")

    return visit.attempt(act, lambda: _design_page(visit))


@router.post("/design/start")
def start_checked_design(visit: SignedIn) -> Response:
    """The form carries the design that was checked, so later edits to the fields cannot slip in."""

    def act() -> Response:
        design = Design.model_validate_json(visit.form.get("design", ""))
        return visit.attempt(lambda: _start(visit, design), lambda: _design_page(visit, design))

    return visit.attempt(act, lambda: _design_page(visit))


@router.get("/simulations")
def simulations_page(visit: SignedIn, cursor: IdCursor = None) -> Response:
    return visit.page("simulations.html", simulations=studies.list_simulations(*visit.caller, PAGE_SIZE, cursor))


@router.get("/simulations/{simulation_id}")
def simulation_page(visit: SignedIn, simulation_id: str) -> Response:
    simulation = studies.get_simulation(*visit.caller, simulation_id)
    result, design = simulation.result, simulation.study.designs[0]
    return visit.page(
        "simulation.html",
        simulation=simulation,
        design=design,
        risks=result.warnings if result else design_risks(design),
        headline=headline_chart(result) if result else None,
        tables=study_tables(result) if result else [],
        once=new_id(),
    )


@router.get("/simulations/{simulation_id}/progress")
def simulation_progress(visit: SignedIn, simulation_id: str) -> Response:
    return JSONResponse(studies.get_simulation(*visit.caller, simulation_id).model_dump(include={"status", "progress"}))


@router.post("/simulations/{simulation_id}/cancel")
def stop_simulation(visit: SignedIn, simulation_id: str) -> Response:
    return redirect(f"/simulations/{studies.cancel(*visit.caller, simulation_id).id}")


@router.post("/simulations/{simulation_id}/start")
def start_simulated_design(visit: SignedIn, simulation_id: str) -> Response:
    simulated = studies.finished_result(*visit.caller, simulation_id).study.designs[0]
    design = Design.model_validate(simulated.model_dump(exclude={"name"}))
    return visit.attempt(lambda: _start(visit, design), lambda: simulation_page(visit, simulation_id))


@router.get("/simulations/{simulation_id}/report.html")
def simulation_report(visit: SignedIn, simulation_id: str) -> Response:
    return document_response(simulation_document(studies.finished_result(*visit.caller, simulation_id)))
