"""Prices, returns or rates from the user's own files."""

from flows.data.layouts.read import list_files, read_panel

__all__ = ["list_files", "read_panel"]
