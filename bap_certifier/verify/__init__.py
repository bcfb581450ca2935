"""Checking a result against its scenario. Only `planner.py` uses the planner's code, and only on demand."""

from bap_certifier.verify.claims import Audit, audit

__all__ = ["Audit", "audit"]
