"""What stands between a request and a page: sign-in, permission, the checks on forms, and the response's headers."""

import logging
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from ..app.access import Forbidden, Permission, Unauthenticated, authenticate
from ..app.ingesting import Upload
from ..app.jobs import Jobs
from ..app.store import Store
from ..domain.errors import Damaged, Refusal, Stopped, Unavailable
from .rendering import page, redirect, render, status_of
from .sessions import SESSION_COOKIE, check_csrf, check_origin, set_cookie
from .visits import Visit, address

Handler = Callable[[Visit], Response]
Endpoint = Callable[[Request], Awaitable[Response]]

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Frame-Options": "DENY",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_MAX_FIELDS = 100

_log = logging.getLogger("indexledger.console")


@dataclass(frozen=True)
class Door:
    """A page, or with `form` an action: that page is shown again, with what was typed, if the action is refused."""

    path: str
    handler: Handler
    permission: Permission
    form: Handler | None = None
    takes_file: bool = False

    @property
    def method(self) -> str:
        return "POST" if self.form else "GET"


def protected(endpoint: Endpoint) -> Endpoint:
    """Adds the headers, and answers what no page could without naming the database or quoting a trace."""

    async def answer(request: Request) -> Response:
        try:
            response = await endpoint(request)
        except HTTPException as error:
            response = await _bare(error.status_code, f"The request could not be read: {error.detail}")
        except ClientDisconnect:
            response = Response(status_code=400)
        except (Unavailable, Damaged) as refusal:
            _log.error("the ledger could not be read", extra={"refusal": str(refusal)})
            response = await _bare(status_of(refusal), "The ledger cannot be read just now. Try again shortly.")
        except Refusal as refusal:
            response = await _bare(status_of(refusal), refusal.message)
        except Exception:
            _log.exception("a page met a fault")
            response = await _bare(500, "The page met a fault in indexledger. The server's log has the details.")
        response.headers.update(HEADERS)
        return response

    return answer


async def _bare(status: int, message: str) -> Response:
    return await run_in_threadpool(render, "problem", status, problem=Refusal(message), code=status)


def guarded(door: Door, store: Store, jobs: Jobs) -> Endpoint:
    """A body is read only once its sender is known and allowed."""

    async def endpoint(request: Request) -> Response:
        token = request.cookies.get(SESSION_COOKIE, "")
        try:
            principal = await run_in_threadpool(authenticate, store, token)
        except Unauthenticated:
            return _to_sign_in(request, had_session=bool(token))
        visit = Visit(request, store, jobs, principal, request.query_params)
        try:
            principal.require(door.permission)
            if door.form:
                visit.fields, visit.upload = await checked_form(request, token, files=int(door.takes_file))
        except Forbidden as refusal:
            return await run_in_threadpool(_refused, visit, refusal)
        return await run_in_threadpool(_answer, door, visit)

    return protected(endpoint)


async def checked_form(request: Request, secret: str, files: int = 0) -> tuple[dict[str, str], Upload | None]:
    check_origin(request)
    async with request.form(max_files=files, max_fields=_MAX_FIELDS) as form:
        fields = {name: value for name, value in form.items() if isinstance(value, str)}
        check_csrf(secret, fields.pop("csrf", ""))
        file = form.get("file")
        chosen = isinstance(file, UploadFile) and file.filename
        return fields, Upload(chosen, await file.read()) if chosen and isinstance(file, UploadFile) else None


def _to_sign_in(request: Request, had_session: bool) -> Response:
    wanted = address(request.url.path, request.query_params) if request.method == "GET" else "/"
    response = redirect(address("/sign-in", next=wanted if wanted != "/" else None, ended=1 if had_session else None))
    if had_session:
        set_cookie(request, response, SESSION_COOKIE, "")
    return response


def _answer(door: Door, visit: Visit) -> Response:
    try:
        try:
            return door.handler(visit)
        except Refusal as refusal:
            if door.form is None or isinstance(refusal, Forbidden):
                raise
            visit.problem = refusal
            return door.form(visit)
    except Refusal as refusal:
        return _refused(visit, refusal)


def _refused(visit: Visit, refusal: Refusal) -> Response:
    visit.problem = refusal
    if not visit.staff and isinstance(refusal, Stopped | Damaged | Unavailable):
        # These may quote vendor data or name the database.
        visit.problem = type(refusal)("This cannot be worked out just now. Ask the index's administrator.")
    return page(visit, "problem", problem=visit.problem, code=status_of(refusal))
