from support.site import ByHand, on_map, room


def test_robots_keep_their_places_when_the_goals_are_renumbered():
    robots = {"ada": (1, 1), "bolt": (2, 1), "cog": (3, 1)}
    site = ByHand(room(10, 6), robots, [(3, 2), (1, 2), (2, 2)], tolerance=5)
    site.plan()
    site.step(ada=(2, 1), bolt=(1, 1))
    site.manager.set_goals(on_map([(1, 2), (2, 2)]))
    assert {robot: path[-1, 0] for robot, path in site.plan().paths.items()} == {"ada": 1, "bolt": 2}
