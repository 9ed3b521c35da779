"""One request to the console: who is asking, what they typed, and how to answer."""

import hmac
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import Depends, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from pydantic import ValidationError
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile

from app.access import sessions
from app.access.roles import Actor, Permission
from app.database import Database
from app.errors import Forbidden, Invalid, Refusal, Unavailable, invalid_fields
from app.http.envelope import MAX_UPLOAD
from app.http.routing import Service, service_of
from app.rendering.html import field_name, render
from app.trials.store import read_trial
from app.trials.views import trial_view

SESSION_COOKIE, GUEST_COOKIE, DEVICE_COOKIE = "maxmean_session", "maxmean_guest", "maxmean_device"
PAGE_SIZE = 50


def is_plain_local(request: Request) -> bool:
    return request.url.scheme == "http" and request.url.hostname in ("127.0.0.1", "localhost", "::1")


def set_cookie(request: Request, response: Response, name: str, value: str, max_age: int | None = None) -> None:
    """Only a browser on the server's own machine gets cookies that work without HTTPS."""
    response.set_cookie(name, value, max_age, httponly=True, samesite="lax", secure=not is_plain_local(request))


def redirect(path: str, **query: str | int | None) -> RedirectResponse:
    given = urlencode({name: value for name, value in query.items() if value})
    return RedirectResponse(f"{path}?{given}" if given else path, 303)


@dataclass
class Visit:
    request: Request
    service: Service
    secret: str
    actor: Actor | None = None
    form: dict[str, str] = field(default_factory=dict)
    upload: UploadFile | None = None
    problem: Refusal | None = None

    @property
    def caller(self) -> tuple[Database, Actor]:
        assert self.actor
        return self.service.database, self.actor

    @property
    def csrf(self) -> str:
        return hmac.new(self.secret.encode(), b"csrf", "sha256").hexdigest()

    def typed(self, *names: str) -> dict[str, Any]:
        """These fields of the form, without those left blank."""
        return {name: self.form[name] for name in names if self.form.get(name, "").strip()}

    def page(self, template: str, /, **values: Any) -> Response:
        problem = self.problem
        wrong = {field_name(e["field"]): e["message"] for e in (problem.errors if problem else ()) if "field" in e}
        html = render(template, visit=self, wrong=wrong, done=self.request.query_params.get("done"), **values)
        return HTMLResponse(html, problem.status if problem else 200)

    def trial_page(self, template: str, trial_id: str, needs: Permission, /, **values: Any) -> Response:
        """The template gets the role's view of the trial, so it cannot show what the API would not."""
        trial = read_trial(*self.caller, trial_id, needs)
        may = {permission.name.lower(): trial.seat.may(permission) for permission in Permission}
        common = {"trial": trial_view(trial), "may": may, "own_site": trial.seat.site, "base": f"/trials/{trial.id}"}
        return self.page(template, **common, **values)

    def attempt(self, act: Callable[[], Response], otherwise: Callable[[], Response]) -> Response:
        """Act or, if that is refused, show the form again with the cause and with what was typed."""
        try:
            return act()
        except ValidationError as error:
            self.problem = invalid_fields(error)
        except Unavailable:
            raise
        except Refusal as refusal:
            self.problem = refusal
        return otherwise()


@asynccontextmanager
async def _with_form(visit: Visit) -> AsyncIterator[Visit]:
    request = visit.request
    if request.method != "POST":
        yield visit
        return
    async with request.form(max_files=1, max_fields=100, max_part_size=MAX_UPLOAD) as form:
        visit.form = {name: value for name, value in form.items() if isinstance(value, str)}
        visit.upload = next((value for value in form.values() if isinstance(value, UploadFile)), None)
        genuine = hmac.compare_digest(visit.form.get("csrf", "").encode(errors="replace"), visit.csrf.encode())
        if not (genuine and visit.secret) or request.headers.get("sec-fetch-site") == "cross-site":
            raise Forbidden("this form is out of date or came from another site; go back, reload it and try again")
        if any("\x00" in value for value in visit.form.values()):
            raise Invalid("the form holds a NUL character; go back and type the text again")
        yield visit


async def _guest(request: Request) -> AsyncIterator[Visit]:
    async with _with_form(Visit(request, service_of(request), request.cookies.get(GUEST_COOKIE, ""))) as visit:
        yield visit


async def _member(request: Request) -> AsyncIterator[Visit]:
    service, secret = service_of(request), request.cookies.get(SESSION_COOKIE, "")
    idle_seconds = 60 * service.settings.session_idle_minutes
    actor = await run_in_threadpool(sessions.resume, service.database, secret, idle_seconds)
    async with _with_form(Visit(request, service, secret, actor)) as visit:
        yield visit


Guest = Annotated[Visit, Depends(_guest)]
SignedIn = Annotated[Visit, Depends(_member)]
