"""The report of skips, on a small project of tests that pytest runs for real."""

import pytest
from support import skips

HIDDEN = """
import pytest
{}
def test_one(): pass
@pytest.mark.parametrize("a", [1, 2, 3])
@pytest.mark.parametrize("b", (1, 2))
def test_six(a, b): pass
class TestGroup:
    def test_one(self): pass
def helper(): pass
"""
KINDS = {
    "marker": ('pytestmark = pytest.mark.skip("no lidar")', "", "no lidar"),
    "fixture": ('@pytest.fixture(autouse=True)\ndef lidar(): pytest.skip("no lidar")', "", "no lidar"),
    "import": ('pytest.importorskip("no_lidar", reason="no lidar")', "", "no lidar"),
    "ignored file": ("", 'collect_ignore_glob = ["*/test_*.py"]', skips.IGNORED),
    "ignored folder": ("", 'collect_ignore = ["robot"]', skips.IGNORED),
}


@pytest.fixture
def run(pytester, monkeypatch):
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    monkeypatch.delenv("PYTEST_ADDOPTS", raising=False)

    def run_project(kind, expected, *arguments):
        skip, conftest, _ = KINDS.get(kind, ("", "", ""))
        files = {"robot/test_lidar": HIDDEN.format(skip), "test_plain": "def test_it(): pass"}
        pytester.makepyfile(conftest=conftest, **files)
        if expected is not None:
            arguments = (f"--expected-skips={pytester.maketxtfile(expected=expected)}", *arguments)
        return pytester.runpytest_inprocess(*arguments, plugins=[skips])

    return run_project


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_skip_is_counted_and_fails_the_run_only_if_a_list_lacks_it(run, kind):
    reason = KINDS[kind][2]
    for expected, fails in [(None, False), (f"# why\nrobot/*: {reason}", False), ("", True)]:
        result = run(kind, expected)
        assert result.ret == fails
        line = f"{'UNEXPECTED ' * fails}robot/test_lidar.py: {reason} (*8 tests)"
        result.stdout.fnmatch_lines(["*skips hide *8 tests*", line])


def test_the_count_is_that_of_the_tests_that_would_have_run(run):
    result = run("no skip", "")
    result.assert_outcomes(passed=8 + 1)
    assert result.ret == 0 and "skips hide" not in result.stdout.str()


def test_a_folder_whose_conftest_skips_is_counted(run, pytester):
    pytester.makepyfile(**{"robot/conftest": 'import pytest\npytest.importorskip("no_lidar")'})
    result = run("no skip", "")
    assert result.ret == 1
    result.stdout.fnmatch_lines(["UNEXPECTED robot/test_lidar.py: *no_lidar* 8 tests)"])


@pytest.mark.parametrize("expected", ["robot/*: no camera", "test_plain.py: no lidar"])
def test_both_the_file_and_the_reason_have_to_be_listed(run, expected):
    assert run("import", expected).ret == 1


@pytest.mark.parametrize("argument", ["--ignore=robot", "--ignore-glob=*lidar.py", "test_plain.py"])
def test_what_the_command_line_leaves_out_is_no_skip(run, argument):
    assert run("ignored folder", "", argument).ret == 0


def test_a_list_that_is_wrong_or_missing_is_refused(run):
    run("marker", "no lidar").stderr.fnmatch_lines(["*expected `test files: reasons`, got 'no lidar'"])
    run("marker", None, "--expected-skips=absent").stderr.fnmatch_lines(["*cannot read absent*"])
