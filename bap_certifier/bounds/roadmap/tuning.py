"""How many samples each round takes, and the margin and radius that follow from their dispersion."""

from collections.abc import Iterator
from dataclasses import dataclass

from bap_certifier.options import Options

# In dispersions. Any radius gives valid upper bounds; this one joins three rings of a triangular lattice.
_COARSE_RADIUS = 3.5


@dataclass(frozen=True)
class Tuning:
    """One round's parameters, by lines 2 to 8 of Algorithm 3. Lengths are in metres.

    Attributes:
        dispersion: No point of the world's box is further than this from a sample.
        delta: How much nearer to obstacles the lower bound's roadmap may go.
        radius: Nodes nearer to each other than this are joined.
        beta: The factor from a length in that roadmap to a lower bound; 0 if the samples are too coarse.
    """

    dispersion: float
    delta: float
    radius: float
    beta: float

    @classmethod
    def of(cls, dispersion: float, options: Options) -> "Tuning":
        """Return the tuning for samples of this dispersion."""
        s, zeta, eta = options.safety_distance, options.zeta, options.eta
        if 3 * dispersion >= s:
            return cls(dispersion, s, _COARSE_RADIUS * dispersion, 0.0)
        delta = (3 * dispersion) ** zeta * s ** (1 - zeta)
        radius = eta * 2 * dispersion + (1 - eta) * (delta - dispersion)
        return cls(dispersion, delta, radius, max(1 - 2 * dispersion / radius, 0.0))


def sample_counts(options: Options) -> Iterator[int]:
    """Yield `n_min`, then `alpha` times as many each time, and `n_max` last."""
    n = options.n_min
    while n < options.n_max:
        yield n
        n = max(n + 1, round(n * options.alpha))
    yield options.n_max
