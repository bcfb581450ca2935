"""A pytest plugin that says how many tests each skip hides, and can fail a run on an unexpected skip.

pytest counts a module that skips at import as one skip, and a file in `collect_ignore` as none.
"""

import ast
import re
from collections import Counter
from fnmatch import fnmatch
from pathlib import Path

import pytest

IGNORED = "a conftest.py or norecursedirs leaves it out"


def pytest_addoption(parser):
    about = (
        "fail on any skip that FILE does not list, as lines of `pattern of test files: pattern of reasons`"
    )
    parser.addoption("--expected-skips", metavar="FILE", type=Path, help=about)


def pytest_configure(config):
    config.pluginmanager.register(SkipReport(config))


def read_expected(file):
    """Return the pairs of shell patterns in a list of expected skips."""
    try:
        lines = [line.strip() for line in file.read_text(encoding="utf-8").splitlines()]
    except OSError as error:
        raise pytest.UsageError(f"--expected-skips: cannot read {file}: {error.strerror}") from None
    entries = [line.partition(": ") for line in lines if line and not line.startswith("#")]
    for files, _, reasons in entries:
        if not reasons:
            raise pytest.UsageError(f"{file}: expected `test files: reasons`, got {files!r}")
    return [(files, reasons.strip()) for files, _, reasons in entries]


def count_tests(node):
    """Return how many tests a module's syntax tree shows. Cases that are not written out count as one."""
    count = 0
    for child in node.body:
        if isinstance(child, ast.FunctionDef | ast.AsyncFunctionDef) and child.name.startswith("test"):
            count += count_cases(child)
        elif isinstance(child, ast.ClassDef) and child.name.startswith("Test"):
            count += count_cases(child) * count_tests(child)
    return count


def count_cases(definition):
    cases = 1
    for mark in definition.decorator_list:
        match mark:
            case ast.Call(ast.Attribute(attr="parametrize"), [_, ast.List(values) | ast.Tuple(values), *_]):
                cases *= len(values)
    return cases


class SkipReport:
    """The skips of one run, by test file and reason."""

    def __init__(self, config):
        self._config, file = config, config.getoption("expected_skips")
        self._expected = read_expected(file) if file else None
        self._hidden = Counter()
        self._whole_files = set()

    @pytest.hookimpl(hookwrapper=True)
    def pytest_ignore_collect(self, collection_path):
        if (yield).get_result():
            files = collection_path.rglob("*.py") if collection_path.is_dir() else [collection_path]
            for file in files:
                if fnmatch(file.name, "test_*.py") and self._was_asked_for(file):
                    self._hide_file(file, IGNORED)

    def pytest_collectreport(self, report):
        if report.skipped:
            path = self._config.rootpath / report.fspath
            for file in path.rglob("test_*.py") if path.is_dir() else [path]:
                self._hide_file(file, reason_of(report))

    def pytest_runtest_logreport(self, report):
        if report.skipped and not hasattr(report, "wasxfail"):
            self._hidden[report.fspath, reason_of(report)] += 1

    def pytest_sessionfinish(self, session):
        passed = session.exitstatus in (pytest.ExitCode.OK, pytest.ExitCode.NO_TESTS_COLLECTED)
        if passed and any(map(self._is_unexpected, self._hidden)):
            session.exitstatus = pytest.ExitCode.TESTS_FAILED

    def pytest_terminal_summary(self, terminalreporter):
        if not self._hidden:
            return
        total = self._hidden.total()
        terminalreporter.section(f"skips hide {'at least ' * bool(self._whole_files)}{tests(total)}")
        for skip, count in sorted(self._hidden.items()):
            (file, reason), unexpected = skip, self._is_unexpected(skip)
            amount = f"the whole file, at least {tests(count)}" if skip in self._whole_files else tests(count)
            terminalreporter.line(f"{'UNEXPECTED ' * unexpected}{file}: {reason} ({amount})", red=unexpected)
        if any(map(self._is_unexpected, self._hidden)):
            file = self._config.getoption("expected_skips")
            terminalreporter.line(
                f"The run FAILS, because {file} does not list the unexpected skips.", red=True
            )

    def _hide_file(self, file, reason):
        skip = file.relative_to(self._config.rootpath).as_posix(), reason
        self._hidden[skip] = count_tests(ast.parse(file.read_bytes()))
        self._whole_files.add(skip)

    def _was_asked_for(self, file):
        """Whether the command line includes a test file, and does not leave it out again."""
        config, places = self._config, [file, *file.parents]

        def paths(words):
            return [(config.invocation_params.dir / word).resolve() for word in words or ()]

        return (
            any(path in places for path in paths(config.args))
            and not any(path in places for path in paths(config.getoption("ignore")))
            and not any(fnmatch(at, glob) for glob in paths(config.getoption("ignore_glob")) for at in places)
        )

    def _is_unexpected(self, skip):
        return self._expected is not None and not any(
            all(map(fnmatch, skip, each)) for each in self._expected
        )


def reason_of(report):
    return re.sub(r"^Skipped: ", "", report.longrepr[2])


def tests(count):
    return f"{count} test{'s' * (count != 1)}"
