"""An audit as text for a terminal."""

from bap_certifier.files.text import joined_sections
from bap_certifier.verify.claims import Audit

_MOST_FAULTS = 20


def audit_text(audit: Audit) -> str:
    """Return the findings of `verify` under their headings, and its verdict."""
    faults = list(audit.faults[:_MOST_FAULTS])
    if len(audit.faults) > _MOST_FAULTS:
        faults.append(f"and {len(audit.faults) - _MOST_FAULTS:,} more")
    headings = {
        "Faults:": faults,
        "Proved:": audit.proved,
        "Taken on trust:": audit.trusted,
        "Not proved:": audit.unproved,
    }
    sections = [[name, *(f"  {line}" for line in lines)] for name, lines in headings.items() if lines]
    return joined_sections([*sections, ["REJECTED" if faults else "ACCEPTED"]])
