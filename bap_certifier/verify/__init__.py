"""Checking a result against its scenario, with none of the planner's geometry or matching code."""

from bap_certifier.verify.claims import Audit, audit

__all__ = ["Audit", "audit"]
