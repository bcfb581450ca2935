import json
from pathlib import Path

import pytest

from bap_certifier import OccupancyGrid
from bap_certifier.cli import main
from bap_certifier.fleet.job import JobSpec, Stop
from bap_certifier.fleet.manager import FleetManager
from bap_certifier.fleet.pose import Pose
from bap_certifier.fleet.settings import Settings
from bap_certifier.sim.simulation import Simulation


def job(name, *places, **rest):
    return JobSpec(name, tuple(Stop(Pose.in_plane("map", *at), 1.0) for at in places), **rest)


@pytest.fixture
def site(tmp_path, monkeypatch):
    """A fleet whose manager has `site.db` open, in the working folder."""
    monkeypatch.chdir(tmp_path)
    settings = Settings(options={"safety_distance": 0.3, "coordinate": True}, robot_names=("ada", "bolt"))
    grid = OccupancyGrid([[0] * 10] * 6, 1.0)
    site = Simulation(settings, grid, {"ada": (1, 1), "bolt": (9, 5)})
    site.manager = FleetManager(settings, state_file="site.db")
    site.manager.set_time(site.now)
    site.manager.set_map(grid)
    site.run(5)
    yield site
    site.manager.store.close()


@pytest.fixture
def run(capsys):
    return lambda *words: (main(["report", *words]), *capsys.readouterr())


def finish(site, spec):
    began = site.now
    assert site.manager.jobs.submit([spec]) == [""]
    assert site.run(60, until=lambda: spec.name not in site.manager.site.jobs.open)
    return site.now - began


def test_a_file_in_use_gives_the_times_that_were_driven(site, run):
    times = [finish(site, job("order", (2, 1), (4, 1))), finish(site, job("order", (3, 2)))]
    code, out, _ = run("site.db", "--json", "--timeline", "bars.png")
    shift = json.loads(out)
    assert code == 0
    assert shift["figures"]["worst_time"] == pytest.approx(max(times), abs=0.11)
    assert shift["figures"]["jobs_per_hour"] == pytest.approx(7200 / sum(times), rel=0.03)
    assert [visit["job"] for visit in shift["tours"]["ada"]] == ["order", "order", "order (2)"]
    assert shift["robots"]["bolt"] == {"jobs": 0, "busy": 0, "at_stops": 0}
    assert shift["bottleneck"]["lower"] is shift["contacts"] is None
    assert Path("bars.png").stat().st_size


def test_open_jobs_are_listed_and_cancelled_ones_are_not_counted(site, run):
    site.manager.jobs.submit([job("later", (5, 3), release=900), job("never", (6, 3))])
    site.manager.jobs.cancel(["never"])
    site.run(1)
    code, out, _ = run("site.db", "--timeline", "bars.png")
    assert code == 1
    assert "): later\n" in out
    assert "not counted: 1\n" in out
    assert out.endswith("0 of 1 jobs done.\n")


@pytest.mark.parametrize("words", [["missing.db"], ["notes.txt"], ["site.db", "--output", "site.db"]])
def test_a_wrong_file_is_refused_by_name(site, run, words):
    Path("notes.txt").write_text("no database")
    code, out, err = run(*words)
    assert (code, out) == (2, "")
    assert words[0] in err
    assert not Path("missing.db").exists()
