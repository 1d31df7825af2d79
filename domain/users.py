"""The users of the service and their tokens, folded from their events."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime

from msgspec import Struct
from msgspec.structs import replace

from .errors import NotFound, suggestion
from .events.base import Event
from .events.users import (
    Licence,
    Role,
    RoleChanged,
    TokenIssued,
    TokenRevoked,
    UserAdded,
    UserDisabled,
    UserEnabled,
    UserLicensed,
)


class User(Struct, frozen=True):
    name: str
    role: Role
    licence: Licence = Licence()
    disabled: bool = False


class Token(Struct, frozen=True):
    id: str
    user: str
    expires: datetime
    revoked: bool = False

    def state(self, now: datetime) -> str:
        return "revoked" if self.revoked else "expired" if self.expires <= now else "valid"


def name_key(name: str) -> str:
    """Names that differ only in case or in Unicode form are one person."""
    return unicodedata.normalize("NFKC", " ".join(name.split())).casefold()


@dataclass(frozen=True)
class Roster:
    """`users` is keyed by `name_key`, and `tokens` by id. `hashes` maps a secret's SHA-256 to its token's id."""

    users: dict[str, User] = field(default_factory=dict)
    tokens: dict[str, Token] = field(default_factory=dict)
    hashes: dict[str, str] = field(default_factory=dict)

    def after(self, events: Iterable[Event]) -> "Roster":
        changed = Roster(dict(self.users), dict(self.tokens), dict(self.hashes))
        for event in events:
            changed._apply(event)
        return changed

    def _apply(self, event: Event) -> None:
        match event:
            case UserAdded():
                self.users[name_key(event.user)] = User(event.user, event.role)
            case RoleChanged():
                self._change(event.user, role=event.role, licence=Licence())
            case UserLicensed():
                self._change(event.user, licence=event.licence)
            case UserDisabled():
                self._change(event.user, disabled=True)
                self.tokens.update({token.id: replace(token, revoked=True) for token in self.tokens_of(event.user)})
            case UserEnabled():
                self._change(event.user, disabled=False)
            case TokenIssued():
                self.tokens[event.token] = Token(event.token, event.user, event.expires)
                self.hashes[event.sha256] = event.token
            case TokenRevoked():
                self.tokens[event.token] = replace(self.tokens[event.token], revoked=True)

    def _change(self, name: str, **changes: object) -> None:
        self.users[name_key(name)] = replace(self.user(name), **changes)

    def user(self, name: str) -> User:
        found = self.users.get(name_key(name))
        if found is None:
            raise NotFound(f"There is no user {name}.{suggestion(name, (user.name for user in self.users.values()))}")
        return found

    def tokens_of(self, name: str) -> list[Token]:
        """Oldest first."""
        owner = self.user(name).name
        return [token for token in self.tokens.values() if token.user == owner]
