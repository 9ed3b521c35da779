"""What the API's routes have in common: strict reading of requests, the caller, and paging."""

from collections.abc import Callable, Coroutine
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar
from urllib.parse import urlencode

from fastapi import APIRouter, Depends, Path, Query, Request, Response
from fastapi.responses import HTMLResponse
from fastapi.routing import APIRoute
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.concurrency import run_in_threadpool

from app.access.roles import Actor
from app.access.throttle import TOKENS_PER_ADDRESS, Throttle
from app.access.tokens import authenticate
from app.database import Database
from app.errors import Invalid, NotSignedIn, Refusal, WrongMediaType
from app.http.problems import documented
from app.settings import Settings
from app.stats.documents import decode, parse_json

T = TypeVar("T")
PREFIX = "/api/v1"
_REFUSALS = {
    400: "The request cannot be read.",
    401: "No valid token.",
    403: "Your role may not do this.",
    404: "No such thing, or none that you may see.",
    409: "It conflicts with what is stored.",
    413: "The body is too large.",
    415: "The body is of the wrong type.",
    422: "A field is wrong; `errors` names it.",
    429: "Too many failed sign-ins, or waiting simulations.",
    503: "The database is unreachable. Repeat the same request.",
}


@dataclass(frozen=True)
class Service:
    database: Database
    settings: Settings
    throttle: Throttle


def service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


def address_of(request: Request) -> str:
    return request.client.host if request.client else "unknown"


class _ParsedRequest(Request):
    parsed: Any

    async def json(self) -> Any:
        return self.parsed


class StrictRoute(APIRoute):
    """Refuses unknown query parameters, since a misspelt `dry_run` must not store a file, and doubtful JSON."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle, known = super().get_route_handler(), set()
        for parameter in self.dependant.query_params:
            known |= set(getattr(parameter.field_info.annotation, "model_fields", [parameter.alias]))

        async def strictly(given: Request) -> Response:
            request = _ParsedRequest(given.scope, given.receive)
            if "authorization" not in request.headers:
                raise NotSignedIn("send your token in the header `Authorization: Bearer TOKEN`")
            if request.scope["query_string"]:
                if unknown := sorted(set(request.query_params) - known):
                    raise Invalid("is not a query parameter of this route; check its spelling", unknown[0][:100])
                # `?dry_run` is a flag, while `?id_column=&cursor=` means the same as leaving them out.
                bare = request.url.query.split("&")
                filled = [(k, v or "true") for k, v in request.query_params.multi_items() if v or k in bare]
                request = _ParsedRequest({**given.scope, "query_string": urlencode(filled).encode()}, given.receive)
            if self.body_field and (body := await request.body()):
                if not request.headers.get("content-type", "").partition(";")[0].strip().lower().endswith("json"):
                    raise WrongMediaType("send the body as JSON, with the header `Content-Type: application/json`")
                try:
                    request.parsed = parse_json(decode(body))
                except ValueError as error:
                    raise Refusal(str(error), "body") from None
            return await handle(request)

        return strictly


def api_router(tag: str) -> APIRouter:
    return APIRouter(prefix=PREFIX, tags=[tag], route_class=StrictRoute, responses=documented(_REFUSALS))


@dataclass(frozen=True)
class Credentials:
    service: Service
    token: str
    address: str

    def check(self) -> tuple[Database, Actor]:
        """Only failures count towards the limit, and a valid token always passes."""
        try:
            return self.service.database, authenticate(self.service.database, self.token)
        except NotSignedIn:
            self.service.throttle.count(TOKENS_PER_ADDRESS, self.address)
            raise

    async def run(self, action: Callable[..., T], *arguments: Any) -> T:
        """Check and act in one visit to the thread pool, which matters where a request is this short."""
        return await run_in_threadpool(lambda: action(*self.check(), *arguments))


async def _credentials(
    request: Request, bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]
) -> Credentials:
    return Credentials(service_of(request), bearer.credentials if bearer else "", address_of(request))


Unchecked = Annotated[Credentials, Depends(_credentials)]


async def _caller(credentials: Unchecked) -> tuple[Database, Actor]:
    return await run_in_threadpool(credentials.check)


# The first two arguments of every service function.
Caller = Annotated[tuple[Database, Actor], Depends(_caller)]


def path_id(description: str, example: str = "65a1f0c2d94e83b7a10c55de") -> Any:
    return Path(description=description, openapi_examples={"example": {"value": example}})


TrialId = Annotated[str, path_id("The `id` that creating the trial returned.")]
UserId = Annotated[str, path_id("The `id` that creating the user returned.")]
Limit = Annotated[int, Query(ge=1, le=1000)]
IdCursor = Annotated[str | None, Query(pattern=r"^[0-9a-f]{24}$", description="The last page's `next`.")]
NumberCursor = Annotated[str | None, Query(pattern=r"^[0-9]{1,9}$", description="The last page's `next`.")]
TrailCursor = Annotated[str | None, Query(pattern=r"^[0-9]{1,9}(-[0-9]{1,9})?$", description="The last page's `next`.")]
Search = Annotated[str | None, Query(max_length=200)]


def document_response(html: str) -> HTMLResponse:
    """A document carries its own styles and pictures, and no script."""
    policy = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"
    return HTMLResponse(html, headers={"content-security-policy": policy})
