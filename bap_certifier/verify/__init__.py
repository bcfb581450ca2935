"""A checker of a result against its scenario. Only `planner.py` uses the planner's code, on demand."""

from bap_certifier.verify.claims import Audit, audit

__all__ = ["Audit", "audit"]
