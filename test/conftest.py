import sys
from pathlib import Path

from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

TESTS = Path(__file__).resolve().parent
ROOT = TESTS.parent

# After a plain colcon build the kernels are only in the installed package, which the sources would shadow.
if not any(ROOT.glob("bap_certifier/world/walls_kernel.*.so")):
    sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() != ROOT]
sys.path.insert(0, str(TESTS))
sys.path.append(str(ROOT))  # for benchmarks/; last, so that an installed package wins

pytest_plugins = ["pytester", "support.skips"]

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# Hypothesis also draws the numbers that it finds in imported sources, so any edit would change the cases.
providers.is_local_module_file = lambda _: False
