"""Pages to sign in and out, to set the first password, and to change one's own."""

import re
import secrets

from fastapi import APIRouter, Response

from app.access import sessions
from app.access.schemas import UserChange
from app.access.throttle import TOKENS_PER_ADDRESS
from app.errors import Invalid, NotSignedIn
from app.http.routing import address_of
from app.web.visit import (
    DEVICE_COOKIE,
    GUEST_COOKIE,
    SESSION_COOKIE,
    Guest,
    SignedIn,
    Visit,
    is_plain_local,
    redirect,
    set_cookie,
)

router = APIRouter()


def _guest_page(visit: Visit, template: str) -> Response:
    visit.secret = visit.secret or secrets.token_urlsafe(32)
    insecure = visit.request.url.scheme == "http" and not is_plain_local(visit.request)
    response = visit.page(template, insecure=insecure, first=sessions.needs_first_password(visit.service.database))
    set_cookie(visit.request, response, GUEST_COOKIE, visit.secret)
    return response


def _start_session(visit: Visit, name: str, password: str, then: str = "/") -> Response:
    request, service = visit.request, visit.service
    device = request.cookies.get(DEVICE_COOKIE, "")
    signed_in = sessions.sign_in(service.database, service.throttle, name, password, address_of(request), device)
    # Only a path on this site: browsers read //host and /\host as another one.
    response = redirect(then if re.fullmatch(r"/(?![/\\])[!-~]*", then) else "/")
    set_cookie(request, response, SESSION_COOKIE, signed_in.session)
    set_cookie(request, response, DEVICE_COOKIE, signed_in.device, max_age=365 * 86400)
    return response


def _new_password(visit: Visit) -> str:
    password = str(UserChange(password=visit.form.get("password", "")).password)
    if password != visit.form.get("again"):
        raise Invalid("is not the same as the new password", "again")
    return password


@router.get("/sign-in")
def sign_in_page(visit: Guest) -> Response:
    return _guest_page(visit, "sign_in.html")


@router.post("/sign-in")
def sign_in(visit: Guest) -> Response:
    name, password, then = (visit.form.get(field, "") for field in ("name", "password", "next"))
    return visit.attempt(lambda: _start_session(visit, name, password, then), lambda: sign_in_page(visit))


@router.get("/setup")
def setup_page(visit: Guest) -> Response:
    if not sessions.needs_first_password(visit.service.database):
        return redirect("/sign-in")
    return _guest_page(visit, "setup.html")


@router.post("/setup")
def set_up(visit: Guest) -> Response:
    def act() -> Response:
        password = _new_password(visit)
        try:
            name = sessions.set_first_password(visit.service.database, visit.form.get("token", "").strip(), password)
        except NotSignedIn:
            visit.service.throttle.count(TOKENS_PER_ADDRESS, address_of(visit.request))
            raise Invalid("is not a valid token; copy the one from the server's first start", "token") from None
        return _start_session(visit, name, password)

    if not sessions.needs_first_password(visit.service.database):
        return redirect("/sign-in")
    return visit.attempt(act, lambda: setup_page(visit))


@router.post("/sign-out")
def sign_out(visit: SignedIn) -> Response:
    sessions.sign_out(visit.service.database, visit.secret)
    response = redirect("/sign-in", done="signed_out")
    set_cookie(visit.request, response, SESSION_COOKIE, "", max_age=0)
    return response


@router.get("/account")
def account_page(visit: SignedIn) -> Response:
    return visit.page("account.html")


@router.post("/account")
def change_password(visit: SignedIn) -> Response:
    def act() -> Response:
        (database, actor), current = visit.caller, visit.form.get("current", "")
        sessions.change_password(database, visit.service.throttle, actor, current, _new_password(visit))
        return redirect("/sign-in", done="password")

    return visit.attempt(act, lambda: account_page(visit))
