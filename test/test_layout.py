"""The tree in CONTRIBUTING.md is the package's, imports point down it, and none goes round in a circle."""

import ast
import re
from collections import defaultdict
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "bap_certifier"
ROS = re.compile(
    r"rclpy|rcl_interfaces|rosidl_\w+|tf2_\w+|ament_\w+|launch(_ros)?|\w+_(msgs|srvs|interfaces)"
)


def drawn_rows():
    """The row in the tree of each folder and module that it names, by its path in the package."""
    text = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")
    tree = re.search(r"```\nbap_certifier/\n(.*?)```", text, re.DOTALL)[1]
    rows, folders = {}, []
    for row, (indent, names) in enumerate(
        re.findall(r"^( +)(\w+/|\w+\.py(?: \w+\.py)*)", tree, re.MULTILINE)
    ):
        del folders[len(indent) // 2 - 1 :]
        rows |= {Path(*folders, name): row for name in names.split()}
        folders.append(names)
    return rows


@cache
def syntax_nodes(file):
    """All of a file's syntax tree. Of Cython's declarations, only the imports are read."""
    text = file.read_text(encoding="utf-8")
    if file.suffix == ".pxd":
        lines = re.findall(r"^(?:from \S+ )?cimport (?:\([^)]*\)|.*)", text, re.MULTILINE)
        text = "\n".join(lines).replace("cimport ", "import ")
    return list(ast.walk(ast.parse(text)))


@cache
def imports(package):
    """Each import, also in functions and under TYPE_CHECKING, as its module and the imported name's words."""
    found = []
    for file in sorted([*package.rglob("*.py"), *package.rglob("*.pxd")]):
        module, names = file.relative_to(package).with_suffix(".py"), []
        for node in syntax_nodes(file):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                here = ".".join([package.name, *module.parent.parts])
                source = resolve_name("." * node.level + (node.module or ""), here)
                names += [f"{source}.{alias.name}" for alias in node.names]
        found += [(module, name.removeprefix("cython.cimports.").split(".")) for name in names]
    return found


def module_named(package, words):
    """The module that a dotted name within the package leads to."""
    folder = Path()
    for word in words:
        if any((package / folder / word).with_suffix(suffix).exists() for suffix in (".py", ".pxd")):
            return folder / f"{word}.py"
        if not (package / folder / word / "__init__.py").exists():
            break
        folder /= word
    return folder / "__init__.py"


def sibling_imports(package):
    """One import as evidence, for each two entries of a folder of which the first imports from the second."""
    edges = {}
    for module, (top, *words) in imports(package):
        if top == package.name and (target := module_named(package, words)) != module:
            depth = next(i for i, part in enumerate(module.parts) if part != target.parts[i])
            siblings = Path(*module.parts[: depth + 1]), Path(*target.parts[: depth + 1])
            edges.setdefault(siblings, f"{module} imports {target}")
    return edges


def circles(package):
    """The imports that lie on a circle of siblings."""
    edges, following = sibling_imports(package), defaultdict(set)
    for source, target in edges:
        following[source].add(target)

    def reachable(start):
        seen = {start}
        while more := {after for each in seen for after in following[each]} - seen:
            seen |= more
        return seen

    return sorted(evidence for (source, target), evidence in edges.items() if source in reachable(target))


def test_the_tree_names_exactly_the_folders_that_exist():
    sources = (path for path in PACKAGE.rglob("*") if path.suffix in (".py", ".yaml"))
    folders = {path.parent.relative_to(PACKAGE) for path in sources} - {Path()}
    assert {path for path in drawn_rows() if not path.suffix} == folders


def test_the_tree_names_every_module_at_the_top_and_none_that_does_not_exist():
    drawn = {PACKAGE / path for path in drawn_rows() if path.suffix}
    assert set(PACKAGE.glob("[!_]*.py")) <= drawn <= set(PACKAGE.rglob("*.py"))


def test_imports_point_down_the_tree_at_every_level():
    rows = drawn_rows()
    drawn = {
        pair: evidence for pair, evidence in sibling_imports(PACKAGE).items() if rows.keys() >= set(pair)
    }
    assert any(len(source.parts) > 1 for source, _ in drawn)
    assert [evidence for (source, target), evidence in drawn.items() if rows[target] < rows[source]] == []


def test_no_imports_go_round_in_a_circle_at_any_level():
    assert circles(PACKAGE) == []


@pytest.mark.parametrize(
    ("file", "back"),
    [
        ("two.py", "def late():\n    import toy.deep.left.other"),
        ("two.py", "if TYPE_CHECKING:\n    from .left import other"),
        ("two.py", "from cython.cimports.toy.deep.left.other import Row"),
        ("two.pxd", "from toy.deep.left.other cimport (\n    Row,\n)\ncdef int size"),
    ],
)
def test_a_circle_is_found_however_it_is_closed(tmp_path, file, back):
    left = tmp_path / "toy/deep/left"
    left.mkdir(parents=True)
    files = {"one.py": "from toy.deep import two", "other.py": "", "__init__.py": "", "../__init__.py": ""}
    for name, text in (files | {f"../{file}": back, "../bystander.py": "from . import two"}).items():
        (left / name).write_text(text)
    expected = ["deep/left/one.py imports deep/two.py", "deep/two.py imports deep/left/other.py"]
    assert circles(tmp_path / "toy") == expected


def test_no_two_classes_share_a_name():
    homes = defaultdict(list)
    for file in sorted(PACKAGE.rglob("*.py")):
        for node in syntax_nodes(file):
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(str(file.relative_to(PACKAGE)))
    assert {name: files for name, files in homes.items() if len(files) > 1} == {}


def test_no_part_imports_the_packages_exports():
    """They stand above all parts, so a part names the module that it needs."""
    edges = sibling_imports(PACKAGE).items()
    assert [evidence for (_, target), evidence in edges if target == Path("__init__.py")] == []


def test_the_node_does_not_import_the_command_line():
    assert (Path("ros"), Path("cli")) not in sibling_imports(PACKAGE)


def test_only_the_node_imports_ros():
    assert {module.parts[0] for module, words in imports(PACKAGE) if ROS.fullmatch(words[0])} == {"ros"}


@pytest.mark.parametrize("part", ["fleet", "sim"])
def test_the_manager_and_the_simulator_have_no_threads_and_no_clock(part):
    used = [(str(module), words[0]) for module, words in imports(PACKAGE) if module.parts[0] == part]
    assert used
    assert [(module, name) for module, name in used if name in ("threading", "time")] == []
