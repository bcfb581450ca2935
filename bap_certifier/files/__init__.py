"""Reading map_server maps and scenarios."""

from bap_certifier.files.maps import load_map
from bap_certifier.files.scenario import EXAMPLE, Scenario, load_scenario

__all__ = ["EXAMPLE", "Scenario", "load_map", "load_scenario"]
