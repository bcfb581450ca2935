"""A site with boxes that are on no map, and robots that halt before them and may see them with a lidar."""

import numpy as np
import shapely
from support.site import RADIUS, Watched, room

from bap_certifier import OccupancyGrid

# Two rooms, with a near door at the bottom and a far one at the top.
TWO_DOORS = room(12, 8, (5.9, 0, 6.1, 1.0), (5.9, 2.1, 6.1, 5.9), (5.9, 7.0, 6.1, 8))
ONE_DOOR = room(12, 8, (5.9, 0, 6.1, 1.0), (5.9, 2.1, 6.1, 8))
IN_THE_DOOR = shapely.box(5.8, 1.0, 6.2, 2.1)
BLOCKED = "error 104: something is in the way"
BODY = RADIUS - 0.05
_ANGLES = np.linspace(0, 2 * np.pi, 180, endpoint=False)


class Cluttered(Watched):
    """Robots halt while a box is on the next 0.4 m of their path.

    Attributes:
        boxes: Shapes, which tests may add and take away.
        report: What a robot says from 2 s after it has halted, for `rest` seconds; if empty, it says nothing.
        lidar: Whether each robot sends a costmap twice a second, cast by shapely from its true place.
        halts: The robots that have halted, once for each time.
    """

    def __init__(self, grid, starts, *boxes, report=BLOCKED, lidar=False, **settings):
        super().__init__(grid, starts, **settings)
        self.boxes, self.report, self.lidar, self.usual_body = list(boxes), report, lidar, BODY
        self.halts, self._halted_at, self.rest = [], {}, 10

    def step(self):
        for name, robot in self.robots.items():
            self._halt(name, robot)
            if self.lidar and round(self.now * 10) % 5 == 0:
                self.manager.costmaps.put(name, self.costmap(name), "map")
        super().step()
        bodies = shapely.points([each.position for each in self.robots.values()])
        assert not any(shapely.dwithin(box, bodies, BODY / 2).any() for box in self.boxes)

    @property
    def blockages(self):
        return self.manager.site.map.blockages

    def costmap(self, name):
        """A window of 5 m round where the robot believes that it is. What was never seen is free."""
        robot = self.robots[name]
        here = robot.position
        others = [
            shapely.Point(each.position).buffer(BODY, 4) for each in self.robots.values() if each is not robot
        ]
        near = shapely.clip_by_rect(
            shapely.union_all([self.walls, *self.boxes, *others]), *here - 3, *here + 3
        )
        ways = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
        rays = shapely.linestrings(np.stack(np.broadcast_arrays(here, here + 2.4 * ways), axis=1))
        ranges = shapely.distance(shapely.Point(here), shapely.intersection(rays, near))
        x, y = ((ways * ranges[:, None])[np.isfinite(ranges)] / 0.05 + 50).astype(int).T
        cells = np.zeros((100, 100), np.int8)
        cells[y, x] = 100
        return OccupancyGrid(cells, 0.05, here + robot.pose_offset - 2.5)

    def _halt(self, name, robot):
        here, ahead = shapely.Point(robot.position), shapely.MultiPoint()
        if len(robot.path) > 1:
            ahead = shapely.LineString(robot.path - robot.pose_offset).intersection(here.buffer(0.4))
        barred = any(box.distance(ahead) < min(BODY, box.distance(here) - 0.01) for box in self.boxes)
        if barred and name not in self._halted_at:
            self._halted_at[name] = self.now
            self.halts.append(name)
        waited = self.now - self._halted_at.get(name, self.now)
        if self.report and 2 <= waited < 2 + self.rest:
            self.stuck[name] = self.report
        elif self.report and waited >= 2 + self.rest:
            del self.stuck[name], self._halted_at[name]
        elif not barred:
            self._halted_at.pop(name, None)
        robot.halted = barred or name in self._halted_at or not len(robot.path)  # it looks before it sets off
