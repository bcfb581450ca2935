import subprocess
import sys

from PIL import Image


def test_the_demo_prints_a_certificate_and_saves_a_picture(tmp_path):
    command = [sys.executable, "-m", "bap_certifier.ros.demo", "out/demo.png"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300, check=True)
    assert "\nCERTIFIED" in done.stdout and "6 of 6 goals served" in done.stdout
    assert "ada    repair" in done.stdout and "goal_" not in done.stdout
    with Image.open(tmp_path / "out" / "demo.png") as picture:
        assert picture.width > 1000


def test_the_demo_drives_a_fleet_and_saves_an_animation(tmp_path):
    command = [sys.executable, "-m", "bap_certifier.ros.demo", "out/demo.gif"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=400, check=True)
    assert "12 of 12 goals reached" in done.stdout
    with Image.open(tmp_path / "out" / "demo.gif") as film:
        assert film.n_frames > 100
