"""Limits far above real use: 5,000 assets over 30 years are 38 million values, about 700 MB."""

from pathlib import Path

from drcore import InputError

MAX_BYTES = 4_000_000_000
MAX_ROWS = 100_000_000
MAX_CELLS = 500_000_000
MAX_ASSETS = 50_000
# Of dates by assets, which a sparse long table can make far larger than its file.
MAX_VALUES = 250_000_000


def refuse_beyond(limit: int, count: int, unit: str, path: Path) -> None:
    if count > limit:
        raise InputError(
            f"{path} holds more than the limit of {limit:,} {unit}. "
            "Cut it to the assets and dates that you need."
        )
