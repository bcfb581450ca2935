import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from support.map_files import write_scenario

from bap_certifier import Certifier, ShapeWorld
from bap_certifier.errors import CertifierWarning, InputError
from bap_certifier.files import load_scenario
from bap_certifier.files.quaternions import heading_of, listed_heading

LEFT = math.pi / 2
PANEL = """waypoints:
  waypoint0:
    pose: [4.25, 2, 0.5]
    orientation: [0.7071, 0, 0, 0.7071]
  waypoint1:
    pose: [5.5, 5, 0]
    orientation: [0, 0, 0, 1]
"""


def goals_in(folder, name, text):
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_scenario(write_scenario(folder, goals=name)).goals


@settings(derandomize=True, max_examples=50)
@given(st.floats(-3.1, 3.1), st.floats(-0.4, 0.4), st.floats(-0.4, 0.4), st.sampled_from([1, -1]))
def test_a_quaternion_gives_the_yaw_that_scipy_made_it_from(yaw, pitch, roll, sign):
    assert heading_of(*sign * Rotation.from_euler("ZYX", [yaw, pitch, roll]).as_quat()) == pytest.approx(
        yaw, abs=1e-9
    )
    x, y, z, w = sign * Rotation.from_euler("z", yaw).as_quat()
    assert listed_heading([w, x, y, z], w_first=True) == pytest.approx(yaw, abs=1e-9)
    assert listed_heading([x, y, z, w], w_first=False) == pytest.approx(yaw, abs=1e-9)


@pytest.mark.parametrize(
    ("text", "pose"),
    [
        ("{x: 4, y: 2}", (4, 2)),
        ("{X: 4, Y: 2, z: 9, theta: 1}", (4, 2, 1)),
        ("{x_pose: '4', y_pose: '2', z_pose: 0.01, roll: 0, pitch: 0, yaw: 1}", (4, 2, 1)),
        ("{x_mm: 4000, y: 200 cm, yaw_deg: 90}", (4, 2, LEFT)),
        ("{position: {x: 4, y: 2, z: 0}, orientation: {x: 0, y: 0, z: 0.7071, w: 0.7071}}", (4, 2, LEFT)),
        ("{header: {frame_id: map, stamp: {sec: 1}}, pose: {position: {x: 4, y: 2}}}", (4, 2)),
        ("{position: [4, 2, 9], orientation: [0, 0, 0, 1]}", (4, 2, 0)),
        ("{position: [4, 2, 9]}", (4, 2)),
        ("{pose: [4, 2, 1]}", (4, 2, 1)),
        ("{pose: [4, 2, 0, 0,0,0.707,0.707]}", (4, 2, LEFT)),
        ("{pose: [4, 2, 0, 0, 0, 0, 0]}", (4, 2)),
    ],
)
def test_a_pose_is_read_in_each_of_its_forms(tmp_path, text, pose):
    for goals, name in ((f"{{a: {text}}}", "a"), (f"[{text}]", "goal_0"), (f"[{{a: {text}}}]", "a")):
        assert load_scenario(write_scenario(tmp_path, goals=goals)).goals == {name: pytest.approx(pose)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{x: 4}", "has no y"),
        ("{x: 4, y: 2, yaww: 1}", "did you mean 'yaw'"),
        ("{x: 4, y: 2, Y: 1}", "'y' and 'Y' both give"),
        ("{x: 4, y: 2, z: 0.7, w: 0.7}", "could be a height"),
        ("{x: 4, y: 2, yaw: 1, qz: 0, qw: 1}", "different headings"),
        ("{x: 4, y: 2, qx: 1, qw: 0}", "tilts a robot by 180"),
        ("{latitude: 48.1, longitude: 11.5}", "latitude and longitude are not read"),
        ("[4, 2, 0, 0, 0, 0.707, 0.707]", "w first or last"),
        ("{pose: [4, 2, 0, 0.707, 0, 0, 0.707]}", "looks like w, x, y, z"),
        ("{pose: [4, 2, 0], orientation: [0, 0, 0.707, 0.707]}", "looks like x, y, z, w"),
        ("{pose: [4, 2, 0, 0, 0, 90, 1]}", "is no quaternion"),
        ("[4, 2, 0, 90]", "could be x, y, z and yaw"),
        ("[4.5,2.5,0,0,0,1.57]", "roll, pitch and yaw"),
    ],
)
def test_a_doubtful_pose_is_refused_by_its_own_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"scenario\.yaml:\d+: goals.*{message}") as error:
        load_scenario(write_scenario(tmp_path, goals=f"[{text}]"))
    assert "not a comma" not in str(error.value)


def test_a_list_names_its_poses_and_what_is_ignored_is_said_once(tmp_path):
    robots = "[{name: 007, x: 1, y: 2, radius: 1}, {name: b, x: 3, y: 4, radius: 1, frame_id: odom}]"
    with pytest.warns(CertifierWarning) as caught:
        assert load_scenario(write_scenario(tmp_path, robots=robots)).robots == {"007": (1, 2), "b": (3, 4)}
    radius, frame = (str(each.message) for each in caught)
    assert "'radii'" in radius
    assert "'odom'" in frame


def test_points_may_still_have_the_names_of_keys(tmp_path):
    goals = "{x: [1, 2], y: [3, 4], waypoints: [5, 6], position: [7, 8]}"
    assert list(load_scenario(write_scenario(tmp_path, goals=goals)).goals) == [
        "x",
        "y",
        "waypoints",
        "position",
    ]


def test_a_word_that_only_qualifies_a_key_is_neither_a_position_nor_a_name(tmp_path):
    assert load_scenario(write_scenario(tmp_path, goals="[start: [1, 2]]")).goals == {"start": (1, 2)}
    with pytest.warns(CertifierWarning, match="'map' is no part of a pose"):
        assert goals_in(tmp_path, "g.csv", "map,x,y\nhall,1,2\n") == {"goal_0": (1, 2)}


def test_a_pose_array_is_read_as_ros2_topic_echo_prints_it(tmp_path):
    text = "header: {frame_id: map}\nposes:\n- position: {x: 1, y: 2, z: 0}\n  orientation: {w: 1}\n---\n"
    assert goals_in(tmp_path, "g.yaml", text) == {"goal_0": (1, 2, 0)}


def test_a_file_may_have_bare_rows_with_quaternions(tmp_path):
    for name, text in (("g.csv", "4,2,0,0,0,0.707,0.707"), ("g.json", "[[4, 2, 0, 0, 0, 0.707, 0.707]]")):
        assert goals_in(tmp_path, name, text) == {"goal_0": pytest.approx((4, 2, LEFT))}


def test_the_panel_s_waypoints_have_w_first_and_a_height(tmp_path):
    assert goals_in(tmp_path, "w.yaml", PANEL) == {
        "waypoint0": pytest.approx((4.25, 2, LEFT)),
        "waypoint1": pytest.approx((5.5, 5, math.pi)),
    }


@pytest.mark.parametrize(
    "text",
    [
        "name,x,y,yaw\ndock,4.25,2,0\nlift,5.5,-5,\n",
        "```csv\ndock,4.25,2,0\nlift,5.5,-5\n```",
        "4.25 2 0 dock\n5.5   -5 lift\n",
        "\ufeffsep=;\r\nName;X (m);Y (m);Heading (°)\r\ndock;4,25;2;360\r\n;;;\r\nlift;5,5;-5;\r\n",
        "Name\tY\tX\tYaw\rdock\t2\t4.25\t0\rlift\t-5\t5.5\r".encode("utf-16"),
        'Goals of hall 2,,,\n\n,name,x,y,yaw\n0,dock,"4,25",2,0\n1,lift,"5,5",-5\n',
        "# name x y yaw\ndock 4.25 2 0\n# a remark\nlift 5.5 -5\n",
        "id,name,x,y,yaw\n,,mm,mm,deg\n1,dock,4250,2000,0\n2,lift,5500,-5000\n",
        "name,pose.position.x,pose.position.y,qz,qw\ndock,4.25,2,0,1\nlift,5.5,-5,,\n",
        "dock,4.25,2,0,0,0,0,1\nlift,5.5,-5\n",
    ],
    ids=range(10),
)
def test_a_table_is_read_however_it_was_saved(tmp_path, text):
    assert goals_in(tmp_path, "g.csv", text) == {"dock": (4.25, 2, 0), "lift": (5.5, -5)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,4.25,2\n2,5.5,5\n", "1: the first column counts the rows"),
        ("4.25,2\n4.5,2,0,1.57\n", "2: .*could be x, y, z and yaw"),
        ("4.25,2\n4.x,2,1\n", "2: .*expected a number"),
        ("4,25, 2\n", "1: .*looks like a decimal comma"),
        ("x,y\n4,25,2\n", "2: 3 values, but the header has 2"),
        ("x,y\n4,2\n5,\n", "3: .*has no y"),
        ('x,y\n"4,250",2\n', "2: .*decimals or thousands"),
        ("x;y\n4,25;1.200\n", "2: .*other numbers have a point"),
        ("name,x,y\na,1,2\na,3,4\n", "3: .*duplicate name 'a', first used on line 2"),
        ("name,x,y\na,1,2\nb,3,4\nTotal,4,6\n", "4: 'Total' looks like a summary"),
        ("x;y\n1.200,5;2\n", "2: .*mark between thousands"),
        ("lat,lon\n48.1,11.5\n", "1: .*columns x and y"),
        ('x,y,name\n1,2,"a\n3,4,b\n', "2: a quotation mark is not closed"),
        ("x,y,yaw (°)\n1,2,3\n".encode("cp1252"), "1: .*not Unicode"),
    ],
    ids=range(14),
)
def test_a_doubtful_table_is_refused_by_line_and_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"g\.csv:{message}"):
        goals_in(tmp_path, "g.csv", text)


@pytest.mark.parametrize("key", ["robot_radius", "footprint"])
def test_nav2_s_words_for_a_robot_s_size_lead_to_safety_distance(tmp_path, key):
    with pytest.raises(InputError, match="did you mean 'safety_distance'"):
        load_scenario(write_scenario(tmp_path, **{key: "0.2"}))


@pytest.mark.parametrize(("heading", "warned"), [(90, True), (-45, True), (6.2832, False), (-3.14, False)])
def test_a_heading_that_looks_like_degrees_is_kept_with_a_note(heading, warned):
    result = Certifier(ShapeWorld([[0, 0], [9, 9]]), safety_distance=0.3).solve([(1, 1)], [(4, 2, heading)])
    assert result.assignments[0].heading == heading
    assert any("degrees" in note for note in result.notes) == warned
