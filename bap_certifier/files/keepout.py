"""Keep-out masks: map_server maps whose occupied cells are zones that no robot may enter."""

from dataclasses import dataclass
from pathlib import Path

from bap_certifier.files.disk import warn
from bap_certifier.files.maps import read_map
from bap_certifier.world.grid import OccupancyGrid

NEEDS_A_MAP = "a keep-out mask needs a map; in a world of shapes, add the zones as boxes or polygons"


@dataclass(frozen=True)
class Keepout:
    """A map and its keep-out mask as they were read, so that `verify` can combine the two by itself."""

    map: OccupancyGrid
    mask: OccupancyGrid


def read_masked_map(
    map_path: Path, mask_path: Path | None, occupied_threshold: int
) -> tuple[OccupancyGrid, Keepout | None, tuple[Path, ...]]:
    """Return a map with the zones of any mask blocked, the two apart, and all the files that were read.

    Raises:
        InputError: If a file is missing, malformed or past a limit.

    Warns:
        CertifierWarning: As `load_map` does, and if the mask changes nothing.
    """
    grid, map_files = read_map(map_path)
    if mask_path is None:
        return grid, None, map_files
    mask, mask_files = read_map(mask_path, is_mask=True)
    zoned = grid.with_keepout(mask, occupied_threshold)
    if zoned.zones is None:
        cause = (
            "its zones lie off the map or on walls, so check its image, origin and resolution"
            if mask.data.max() >= occupied_threshold
            else f"none of its cells reaches the occupied_threshold of {occupied_threshold}"
        )
        warn(mask_path, f"this keep-out mask forbids nothing: {cause}")
    return zoned, Keepout(grid, mask), (*map_files, *mask_files)
