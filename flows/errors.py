"""The error that the pipeline adds to the library's."""

from drcore import DrcoreError


class ServiceError(DrcoreError):
    """A service did not answer properly. The input may be right, and a later try may succeed."""
