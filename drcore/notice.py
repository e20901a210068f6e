"""A record of something that was done on the user's behalf, or that deserves a look."""

import datetime
from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    """`message` stands alone. The other fields let a program sort and filter."""

    kind: str
    message: str
    asset: str | None = None
    date: datetime.date | None = None
    strategy: str | None = None
