"""The `[live]` table."""

import re
from zoneinfo import available_timezones

from pydantic import Field, field_validator

from drcore import InputError
from drcore.checks import suggest
from flows.study.holdings import HoldingsFile
from flows.study.table import Table

# With the highest number that each can hold.
_CRON_FIELDS = {"minute": 59, "hour": 23, "day": 31, "month": 12, "weekday": 7}
_CRON_ALIASES = ("@hourly", "@daily", "@midnight", "@weekly", "@monthly", "@yearly", "@annually")


class Live(Table):
    """The account that rebalance runs manage, and their schedule."""

    strategy: str | None = Field(default=None, description="a strategy's name, in quotes")
    holdings: HoldingsFile | None = Field(default=None, description="a path, in quotes")
    cash: float | None = Field(default=None, description="an amount, such as 10_000")
    fractional: bool = Field(default=False, description="true or false")
    min_trade: float = Field(default=0.0, ge=0, description="an amount, 0 or more")
    sell_others: bool = Field(default=False, description="true or false")
    exchange: str | None = Field(default=None, description='a market\'s code, such as "XLON"')
    cron: str | None = Field(default=None, description='a schedule such as "30 18 * * 1-5"')
    timezone: str = Field(default="America/New_York", description='a zone such as "Europe/London"')
    notify: str | None = Field(default=None, description='a block such as "slack-webhook/desk"')

    @field_validator("holdings", mode="before")
    @classmethod
    def _parse_holdings(cls, value: object) -> object:
        return HoldingsFile.given(value, "holdings")

    @field_validator("cron")
    @classmethod
    def _refuse_bad_schedules(cls, cron: str | None) -> str | None:
        """Only plain slips. The parser is Prefect's, which is slow to import: `serve` asks it."""
        if cron is None or cron.lower() in _CRON_ALIASES:
            return cron
        advice = f'Give the {", ".join(_CRON_FIELDS)}, as in "30 18 * * 1-5".'
        # Libraries disagree on whether a sixth field, the second, comes first or last.
        if len(cron.split()) != len(_CRON_FIELDS):
            raise InputError(f"{cron!r} does not have five fields. {advice}")
        for (field, highest), text in zip(_CRON_FIELDS.items(), cron.split(), strict=True):
            if any(int(number) > highest for number in re.findall(r"(?:^|[,-])(\d+)", text)):
                raise InputError(f"{cron!r} is no schedule: bad {field}. {advice}")
        return cron

    @field_validator("timezone")
    @classmethod
    def _refuse_unknown_zones(cls, zone: str) -> str:
        if zone not in (zones := available_timezones()):
            advice = suggest(zone, sorted(zones)) or ' Use a name such as "Europe/London".'
            raise InputError(f"{zone!r} is no time zone.{advice}")
        return zone
