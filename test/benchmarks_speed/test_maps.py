from benchmarks.speed.maps import find_maps, load_floor


def test_a_map_is_named_by_its_folder_unless_it_shares_it(tmp_path):
    for name in ("hall/map.yaml", "hall/map.pgm", "site/first.yaml", "site/second.YML", "yard.v2.yaml"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    maps = find_maps(tmp_path)
    assert list(maps) == ["hall", "site/first", "site/second", "yard.v2"]
    assert maps["hall"] == tmp_path / "hall/map.yaml"


def test_the_default_is_the_bundled_example():
    floor = load_floor(find_maps(None)["example"])
    assert floor.region.sum() * floor.grid.resolution**2 > 100
