"""Pages for users, tokens and a trial's members."""

from fastapi import APIRouter, Response

from app.access import tokens, users
from app.access.roles import Permission
from app.access.schemas import NewToken, NewUser, UserChange
from app.http.routing import IdCursor, NumberCursor
from app.trials import members
from app.trials.schemas import Membership
from app.web.visit import PAGE_SIZE, SignedIn, Visit, redirect

router = APIRouter()


@router.get("/users")
def users_page(visit: SignedIn, cursor: IdCursor = None) -> Response:
    return visit.page("users.html", users=users.list_users(*visit.caller, PAGE_SIZE, cursor))


@router.post("/users")
def add_user(visit: SignedIn) -> Response:
    def act() -> Response:
        request = NewUser(**visit.typed("name", "password"), admin="admin" in visit.form)
        return redirect(f"/users/{users.create_person(*visit.caller, request)}", done="user")

    return visit.attempt(act, lambda: users_page(visit))


@router.get("/trail")
def service_trail_page(visit: SignedIn, cursor: NumberCursor = None) -> Response:
    return visit.page("service_trail.html", entries=users.read_service_trail(*visit.caller, PAGE_SIZE, cursor))


def _user_page(visit: Visit, user_id: str, new_token: str | None = None) -> Response:
    visit.caller[1].require_admin()
    user, held = users.get_user(*visit.caller, user_id), tokens.list_tokens(*visit.caller, user_id, 1000, None)
    return visit.page("user.html", user=user, tokens=held.items, new_token=new_token)


@router.get("/users/{user_id}")
def user_page(visit: SignedIn, user_id: str) -> Response:
    return _user_page(visit, user_id)


@router.post("/users/{user_id}")
def change_user(visit: SignedIn, user_id: str) -> Response:
    def act() -> Response:
        change = UserChange(**visit.typed("password"), admin="admin" in visit.form, active="active" in visit.form)
        return redirect(f"/users/{users.change_user(*visit.caller, user_id, change).id}", done="saved")

    return visit.attempt(act, lambda: _user_page(visit, user_id))


@router.post("/users/{user_id}/tokens")
def add_token(visit: SignedIn, user_id: str) -> Response:
    def act() -> Response:
        expiry = {name: f"{day}T23:59:59Z" for name, day in visit.typed("expires_at").items()}
        request = NewToken.model_validate(visit.typed("label") | expiry)
        return _user_page(visit, user_id, tokens.create_token(*visit.caller, user_id, request).token)

    return visit.attempt(act, lambda: _user_page(visit, user_id))


@router.post("/users/{user_id}/tokens/{token_id}/revoke")
def revoke_token(visit: SignedIn, user_id: str, token_id: str) -> Response:
    return redirect(f"/users/{tokens.revoke_token(*visit.caller, user_id, token_id).user_id}", done="saved")


@router.get("/trials/{trial_id}/members")
def members_page(visit: SignedIn, trial_id: str, cursor: IdCursor = None) -> Response:
    listed = members.list_members(*visit.caller, trial_id, PAGE_SIZE, cursor)
    return visit.trial_page("members.html", trial_id, Permission.MANAGE_MEMBERS, members=listed)


@router.post("/trials/{trial_id}/members")
def change_member(visit: SignedIn, trial_id: str) -> Response:
    def act() -> Response:
        if removed := visit.form.get("remove"):
            members.remove_member(*visit.caller, trial_id, removed)
        else:
            user_id = users.user_id_named(visit.service.database, visit.form.get("name", ""))
            members.set_member(*visit.caller, trial_id, user_id, Membership(**visit.typed("role", "site")))
        return redirect(f"/trials/{trial_id}/members", done="saved")

    return visit.attempt(act, lambda: members_page(visit, trial_id))
