import pytest
from PIL import Image
from support.speed import divided_room, save_map

from benchmarks.speed import command
from benchmarks.speed.command import main, select
from benchmarks.speed.peers import PEERS, Csgraph, StraightLines
from benchmarks.speed.targets import Target
from benchmarks.speed.trials import WrongAnswer

MAPS = dict.fromkeys(["warehouse", "willow", "yard"])


@pytest.fixture
def folder(tmp_path):
    save_map(tmp_path / "room" / "map.yaml", divided_room())
    return tmp_path


@pytest.mark.parametrize(
    ("only", "maps", "targets"),
    [
        (["yard"], ["yard"], []),
        (["willow"], ["willow"], [("willow", "warm"), ("willow", "cold"), ("willow", "update")]),
        (["cold"], list(MAPS), [("warehouse", "cold"), ("willow", "cold")]),
        (["tiled", "warehouse"], ["warehouse"], [("warehouse", "tiled")]),
    ],
)
def test_only_narrows_the_maps_and_the_targets(only, maps, targets):
    chosen, kept = select(MAPS, only)
    assert list(chosen) == maps
    assert [(target.map, target.work) for target in kept] == targets


@pytest.mark.slow
def test_a_run_prints_tables_skips_what_is_no_map_and_saves_the_plot(folder, monkeypatch, capsys):
    for kind in set(PEERS) - {Csgraph, StraightLines}:
        monkeypatch.setattr(kind, "modules", ("no_such_planner",))
    monkeypatch.setattr(command, "TARGETS", [Target("room", "cold", 4, 2, problems=1)])
    (folder / "params.yaml").write_text("rate: 10\n")
    plot = folder / "out" / "plot.png"

    assert main([str(folder), "--size", "3", "--plot", str(plot)]) == 0
    text = capsys.readouterr().out
    assert text.startswith("Hardware: ")
    assert "| room | cold, 4x4 |" in text
    assert text.count("\n| room |") == 4
    assert text.count("skipped: not installed") == 9
    assert "Skipped params: " in text
    with Image.open(plot) as picture:
        assert picture.format == "PNG"


def test_a_failed_check_names_its_map_and_withholds_the_all_clear(folder, monkeypatch, capsys):
    def fail(*_):
        raise WrongAnswer("uncertified")

    monkeypatch.setattr(command, "compare", fail)
    assert main([str(folder)]) == 1
    out, err = capsys.readouterr()
    assert "FAILED: room: uncertified" in err
    assert "was certified" not in out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--only", "rooom"], "did you mean 'room'?"),
        (["--targets-only"], "no target applies"),
        (["--size", "900"], "every map was skipped"),
    ],
)
def test_a_run_that_can_measure_nothing_says_why(folder, capsys, flags, message):
    assert main([str(folder), *flags]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(("name", "message"), [("missing", "not a folder"), (".", "no YAML files")])
def test_a_folder_without_maps_is_refused(tmp_path, capsys, name, message):
    assert main([str(tmp_path / name)]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("flags", [["--plot", "plot.txt"], ["--size", "0"], ["--timeout", "soon"]])
def test_a_bad_flag_is_refused_before_the_run(capsys, flags):
    with pytest.raises(SystemExit, match="2"):
        main(flags)
    assert f"{flags[0]}: expected" in capsys.readouterr().err
