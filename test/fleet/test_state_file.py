"""The state file itself: format 1, bad files, a full disk, its growth, and a process that is killed."""

import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from support.site import HALL, Watched, on_map, settings_of

from bap_certifier import InputError
from bap_certifier.fleet.job import JobSpec, JobState, Stop
from bap_certifier.fleet.manager import FleetManager
from bap_certifier.fleet.pose import Pose
from bap_certifier.fleet.store import database
from bap_certifier.fleet.store.history import read_history

FORMAT_1 = Path(__file__).parent / "format_1" / "state.db"
SETTINGS = settings_of(robot_names=("ada", "007", "bolt"), coordinate=True)


def job(name, *places, confirm=False, **rest):
    return JobSpec(name, tuple(Stop(Pose.in_plane("map", *at), 1.0, confirm) for at in places), **rest)


def execute(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        return connection.execute(statement).fetchall()


@pytest.fixture
def path(tmp_path):
    return Path(shutil.copy(FORMAT_1, tmp_path / "my site?#%20.db"))


@pytest.fixture
def start():
    managers = []

    def started(path, now=1.0, settings=SETTINGS):
        managers.append(manager := FleetManager(settings, state_file=path))
        manager.set_map(HALL)
        manager.set_time(now)
        return manager

    yield started
    for manager in managers:
        manager.store.close()


def test_a_file_of_format_1_opens_whole(path, start):
    history = read_history(path)
    assert history.robots == ("ada", "007", "bolt")
    assert {each.name: (each.state.name, len(each.visits)) for each in history.jobs} == {
        "1e3": ("DONE", 2),
        "gone": ("CANCELLED", 0),
        "Kühlhaus": ("RUNNING", 1),
        "later": ("QUEUED", 0),
    }
    manager = start(path, 30.0)
    site, book = manager.site, manager.site.jobs
    sent = [
        job("1e3", (2, 1), (3, 1), allowed=("ada",)),
        job("Kühlhaus", (2, 5), (3, 5), confirm=True, allowed=("007",)),
        job("later", (6, 3), release=500.0, due=600.0),
        job("gone", (5, 5)),
    ]
    assert all(map(book.knows, sent))
    assert book.tours == {"007": [book.open["Kühlhaus"]]} and book.open["Kühlhaus"].awaits_confirmation
    assert (book.open["later"].release, book.open["later"].due) == (470, 570)
    assert (list(site.robots.pauses), site.robots.radii(site.robots.names)) == (["bolt"], {"bolt": 0.35})
    places = [manager.executor.robots[name].position for name in site.robots.names]
    assert np.allclose(places, [(3, 1), (3, 5), (8.5, 5)], atol=0.05)
    manager.set_goals(on_map([(1.5, 1)]))
    assert site.goals.cleared


def overwrite(path, at, data):
    content = path.read_bytes()
    path.write_bytes(content[:at] + data + content[at + len(data) :])


def foreign(path):
    path.unlink()
    execute(path, "CREATE TABLE recipes (name)")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.write_text("robots: [ada]\n"), "not a state file"),
        (foreign, "not a state file"),
        (lambda path: execute(path, "PRAGMA user_version = 2"), "newer format 2"),
        (lambda path: execute(path, "DROP TABLE places"), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:80]), "damaged"),
        (lambda path: overwrite(path, 4096, bytes(4096)), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes().replace(b":0.35", b":0.15")), "checksum"),
    ],
)
def test_a_bad_file_is_refused_by_name_and_left_as_it_is(path, start, spoil, cause):
    spoil(path)
    before = path.read_bytes()
    for use in (start, start, read_history):
        with pytest.raises(InputError, match=cause) as refusal:
            use(path)
        assert str(path) in str(refusal.value)
    assert path.read_bytes() == before and list(path.parent.iterdir()) == [path]


def test_a_refused_file_keeps_its_write_ahead_log_apart(path, start):
    copy = path.with_name("copy.db")
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA user_version = 2")
        files = [Path(shutil.copy(f"{path}{suffix}", f"{copy}{suffix}")) for suffix in ("", "-wal")]
    before = [file.read_bytes() for file in files]
    with pytest.raises(InputError, match="newer format"):
        start(copy)
    assert [file.read_bytes() for file in files] == before


def test_no_changed_byte_gives_another_state_in_silence(path):
    whole, rng = path.read_bytes(), np.random.default_rng(0)
    expected, refused = database.read_tables(path), 0
    for at in rng.choice(np.flatnonzero(np.frombuffer(whole, np.uint8)), 150):
        path.write_bytes(whole)
        overwrite(path, at, bytes([whole[at] ^ 1 << rng.integers(8)]))
        try:
            with database.refusing(path):
                assert database.read_tables(path) == expected
        except InputError:
            refused += 1
    assert refused > 75


def test_a_file_in_use_is_refused_under_any_name_but_can_be_read(path, start):
    first = start(path)
    (link := path.with_name("link.db")).symlink_to(path)
    first.jobs.submit([job("new", (5, 5))])
    before = path.read_bytes()
    with pytest.raises(InputError, match=r"link\.db: it is in use by another node"):
        start(link)
    assert path.read_bytes() == before and "new" in [each.name for each in read_history(link).jobs]
    first.store.close()
    assert "new" in start(link).site.jobs.open


def test_a_path_that_cannot_be_a_file_is_refused(tmp_path, start):
    for use in (start, read_history):
        with pytest.raises(InputError, match="No such file"):
            use(tmp_path / "missing" / "state.db")
        with pytest.raises(InputError, match=tmp_path.name):
            use(tmp_path)


def test_a_reader_does_not_hold_a_job_up(path, start):
    manager = start(path)
    with closing(sqlite3.connect(path, isolation_level=None)) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM open_jobs").fetchone()
        assert manager.jobs.submit([job("new", (5, 5))]) == [""]


def test_a_full_disk_refuses_jobs_while_the_fleet_drives_on_and_is_caught_up_with(tmp_path, start):
    fleet, path = Watched(HALL, {"ada": (1, 1)}, robot_names=("ada",)), tmp_path / "state.db"
    manager = fleet.manager = start(path, settings=fleet.manager.site.settings)
    long = job("long", *[(2, 1), (2.5, 1)] * 2)
    others = [job(f"later {n}", (5, 5), release=1e4) for n in range(40)]
    assert not any(manager.jobs.submit([long, *others]))
    connection = manager.store._file._connection
    connection.execute("PRAGMA max_page_count = 1")  # no more than it has

    refusals = manager.jobs.submit([long, job("large", *[(5, 5)] * 200)])
    assert refusals[0] == "" and "'large'" in refusals[1] and "disk is full" in refusals[1]
    assert not any(manager.jobs.cancel(each.name for each in others[:20]))
    assert fleet.run(20, lambda: "long" in manager.site.jobs.ended)
    assert any(str(path) in each for each in manager.warnings.current())
    assert fleet.log.count("disk is full") == 1 and "large" not in manager.site.jobs.open
    assert {each.state for each in read_history(path).jobs} == {JobState.QUEUED}

    connection.execute("PRAGMA max_page_count = 100000")
    fleet.wait(1.2)
    states = [each.state for each in read_history(path).jobs]
    assert [states.count(JobState[each]) for each in ("DONE", "CANCELLED", "QUEUED")] == [1, 20, 20]
    assert not manager.warnings.current() and manager.jobs.submit([job("large", (5, 5))]) == [""]


def test_the_oldest_rows_go_so_that_the_file_stops_growing(tmp_path, start, monkeypatch):
    monkeypatch.setattr(database, "_LOGS", {"ended_jobs": 50, "events": 100})
    manager, sizes = start(path := tmp_path / "state.db"), []
    for batch in range(20):
        names = [f"{batch:02}-{n:02}" for n in range(25)]
        manager.jobs.submit([job(name, (5, 5)) for name in names])
        manager.jobs.cancel(names)
        sizes.append(path.stat().st_size)
    assert sizes[-1] <= 1.1 * sizes[5]
    assert {each.name[:2] for each in read_history(path).jobs} == {"18", "19"}
    assert execute(path, "SELECT count(*) FROM events") == [(100,)]


SUBMITTER = """
import itertools, sys
from bap_certifier import OccupancyGrid
from bap_certifier.fleet.job import JobSpec, Stop
from bap_certifier.fleet.manager import FleetManager
from bap_certifier.fleet.pose import Pose
from bap_certifier.fleet.settings import Settings

manager = FleetManager(Settings(options={"safety_distance": 0.3}), state_file=sys.argv[1])
manager.set_time(1.0)
manager.set_map(OccupancyGrid([[0] * 4] * 4, 1.0))
for number in itertools.count():
    name = f"{sys.argv[2]}-{number}"
    if manager.jobs.submit([JobSpec(name, (Stop(Pose.in_plane("map", 2, 2)),))]) == [""]:
        print(name, flush=True)
"""


@pytest.mark.slow
def test_every_accepted_job_survives_sigkill(tmp_path, start):
    path, accepted = tmp_path / "state.db", set()
    for run, seconds in enumerate((0.0, 0.013, 0.05)):
        command = [sys.executable, "-c", SUBMITTER, str(path), str(run)]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
            try:
                accepted.add(child.stdout.readline().strip())
                with pytest.raises(InputError, match="in use"):
                    start(path)
                time.sleep(seconds)
            finally:
                child.kill()
            accepted.update(line.strip() for line in child.stdout if line.endswith("\n"))
    assert accepted <= start(path).site.jobs.open.keys()
