"""A checker of a plan of tours and its proof. It shares no code with the search for either."""

from bap_certifier.verify.tours.claims import audit_tours

__all__ = ["audit_tours"]
