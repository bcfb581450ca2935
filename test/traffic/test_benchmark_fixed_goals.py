"""The benchmark of fixed goals: its readers, its peer, its checks and its targets."""

import math
import sys

import numpy as np
import pytest

from bap_certifier import InputError
from benchmarks.fixed_goals.__main__ import main
from benchmarks.fixed_goals.lacam3 import FirstPlan, first_plan
from benchmarks.fixed_goals.movingai import read_map, read_scenario
from benchmarks.fixed_goals.tables import Comparison, target_table
from benchmarks.fixed_goals.trials import Trial, measure
from benchmarks.speed.floor import Problem

MAP = "type octile\nheight 3\nwidth 5\nmap\n....@\n.T.@.\nG...W\n"
SCENARIO = "version 1\n0\tyard.map\t5\t3\t0\t0\t3\t0\t3.0\n0\tyard.map\t5\t3\t2\t2\t0\t2\t2.0\n"


def write(folder, map_text=MAP, scenario_text=SCENARIO):
    files = folder / "yard.map", folder / "yard-random-1.scen"
    for file, text in zip(files, (map_text, scenario_text), strict=True):
        file.write_bytes(text.encode())
    return files


def stand_in(folder, log):
    """A program that writes a log where LaCAM3 would."""
    program = folder / "peer"
    program.write_text(
        f"#!{sys.executable}\nimport sys\nopen(sys.argv[sys.argv.index('-o') + 1], 'w').write({log!r})\n"
    )
    program.chmod(0o755)
    return program


def squeezed(text):
    return " ".join(text.split())


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_agents_stand_on_the_centres_of_the_cells_that_the_files_name(tmp_path, newline):
    map_file, scenario_file = write(tmp_path, *(text.replace("\n", newline) for text in (MAP, SCENARIO)))
    grid = read_map(map_file)
    assert (grid.data.shape, grid.resolution) == ((3, 5), 1)
    assert np.argwhere(grid.data).tolist() == [[0, 4], [1, 1], [1, 3], [2, 4]]
    problem = read_scenario(scenario_file, grid, 2)
    assert problem.robots.tolist() == [[0.5, 0.5], [2.5, 2.5]]
    assert problem.goals.tolist() == [[3.5, 0.5], [0.5, 2.5]]
    assert read_scenario(scenario_file, grid, 1).goals.tolist() == [[3.5, 0.5]]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("\nmap\n", "\n", "'width N' and 'map'"),
        ("height 3", "height three", "'height N'"),
        ("height 3", "height 4", "4 rows of 5 cells"),
        (".T.@.", ".T.@", "3 rows of 5 cells"),
        (".T.@.", ".?.@.", r"'\?' is no kind of cell"),
        ("version 1\n", "", "'version'"),
        ("0\tyard.map\t5\t3\t2\t2\t0\t2\t2.0\n", "", "has 1 agents, and 2 are needed"),
        ("\t0\t2\t2.0", "", "line 3: expected"),
        ("5\t3\t0", "3\t5\t0", "line 2: is for another map"),
        ("\t2\t2\t0", "\t1\t1\t0", r"line 3: \(1, 1\) is not a free cell"),
        ("\t3\t0\t3.0", "\t-2\t0\t3.0", r"\(-2, 0\) is not a free cell"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, old, new, cause):
    map_file, scenario_file = write(tmp_path, MAP.replace(old, new), SCENARIO.replace(old, new))
    with pytest.raises(InputError, match=cause):
        read_scenario(scenario_file, read_map(map_file), 2)


def test_goals_are_not_traded_and_a_robot_that_cannot_arrive_counts_as_held(tmp_path):
    grid = read_map(write(tmp_path)[0])
    robots = np.array([[0.5, 0.5], [0.5, 2.5]])
    crossed = measure(grid, Problem(robots, np.array([[3.5, 2.5], [3.5, 0.5]])), 0.35, 60)
    assert crossed.held == 0 and crossed.makespan >= crossed.lower > math.hypot(3, 2)
    assert 0 < crossed.first_seconds < crossed.seconds - 1e-6
    walled_in = measure(grid, Problem(robots, np.array([[3.5, 0.5], [4.5, 1.5]])), 0.35, 60)
    assert (walled_in.held, walled_in.makespan, walled_in.first_seconds) == (1, math.inf, math.inf)


def test_a_peer_that_finds_no_plan_has_none_and_one_that_writes_no_result_is_an_error(tmp_path):
    files = write(tmp_path)
    assert first_plan(stand_in(tmp_path, "solved=0\nmakespan=0\ncomp_time=5000\n"), *files, 2, 5) is None
    with pytest.raises(InputError, match="gave no result"):
        first_plan(stand_in(tmp_path, "hello"), *files, 2, 5)


def test_each_target_counts_its_own_sizes_and_an_unsolved_problem_misses():
    def row(size, makespan, seconds):
        held = int(makespan == math.inf)
        ours = Trial(held=held, makespan=makespan, lower=50, first_seconds=seconds, seconds=5)
        return Comparison("yard", size, ours, FirstPlan(100, 1))

    rows = [row(10, 70, 4), row(200, 90, 1), row(400, 150, 2)]
    table = squeezed(target_table(rows, {20: [rows[0].ours]}))
    assert "| 3 of 3 | all | yes |" in table
    assert "the worst | 0.90 | ≤ 1 | yes |" in table and "the median | 0.80 | ≤ 0.9 | yes |" in table
    assert "| 2.00 | ≤ 3 | yes |" in table and "| 1.40 | ≤ 1.3 | **no** |" in table
    unsolved = row(100, math.inf, math.inf)
    assert "yes" not in target_table([unsolved], {50: [unsolved.ours]})


def test_the_command_compares_with_the_peer_or_skips_it(tmp_path, capsys):
    write(tmp_path)
    flags = [
        "--movingai",
        str(tmp_path),
        "--only",
        "yard",
        "--sizes",
        "2",
        "--lacam3",
        str(tmp_path / "peer"),
    ]
    assert main(flags) == 0
    tables = squeezed(capsys.readouterr().out)
    assert "Skipped LaCAM3" in tables and "| yard | 2 | 0 | 3.0 | 3.0 | - | - |" in tables
    stand_in(tmp_path, "solved=1\nmakespan=4\ncomp_time=2\n")
    assert main(flags) == 0
    assert "| yard | 2 | 0 | 3.0 | 3.0 | 4 | 0.75 |" in squeezed(capsys.readouterr().out)


def test_the_command_names_a_missing_file(tmp_path, capsys):
    assert main(["--movingai", str(tmp_path)]) == 2
    assert "empty-32-32.map: No such file" in capsys.readouterr().err
