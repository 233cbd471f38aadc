"""Step 6, report: one HTML page that needs no other file and no network."""

from fitting._report.render import render

__all__ = ["render"]
