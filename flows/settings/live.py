"""The `[live]` table."""

from pydantic import Field

from flows.settings.table import Table


class Live(Table):
    """The account that rebalance runs manage, and their schedule."""

    cron: str | None = Field(default=None, description='a schedule such as "30 18 * * 1-5"')
    timezone: str = Field(default="America/New_York", description='a zone such as "Europe/London"')
    notify: str | None = Field(default=None, description='a block such as "slack-webhook/desk"')
