"""The errors that the pipeline adds to the library's."""

import datetime as dt

from drcore import DrcoreError


class ServiceError(DrcoreError):
    """A service did not answer properly. The input may be right, and a later try may succeed."""


class VanishedError(ServiceError):
    """Yahoo denies knowing a ticker that it has delivered before."""


class MissingCloseError(ServiceError):
    """Orders need a close that Yahoo has not delivered, and that is not expected before `ready`."""

    def __init__(self, message: str, ready: dt.datetime | None = None) -> None:
        super().__init__(message)
        self.ready = ready
