"""The tree in CONTRIBUTING.md is the package's, and imports point down it."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "bap_certifier"
ROS = re.compile(
    r"rclpy|rcl_interfaces|rosidl_\w+|tf2_\w+|ament_\w+|launch(_ros)?|\w+_(msgs|srvs|interfaces)"
)


def drawn_rows():
    """The tree's rows from the top, each as its depth and the folder or files that it starts with."""
    text = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")
    tree = re.search(r"```\nbap_certifier/\n(.*?)```", text, re.DOTALL)[1]
    rows = re.findall(r"^( +)(\w+/|\w+\.py(?: \w+\.py)*)", tree, re.MULTILINE)
    return [(len(indent) // 2, names.split()) for indent, names in rows]


def imported_names(node, package):
    """All that running a module can import, also inside its functions. Annotations load nothing."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        module = resolve_name("." * node.level + (node.module or ""), package)
        yield from (f"{module}.{alias.name}" for alias in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imported_names(child, package)


def imports():
    """Each import as the file, the part of the package that holds it, and the words of what it imports."""
    for path in sorted(set(PACKAGE.rglob("*.py")) - set(PACKAGE.glob("__*__.py"))):
        file = path.relative_to(ROOT)
        for name in imported_names(ast.parse(path.read_bytes()), ".".join(file.parent.parts)):
            yield (
                str(file),
                file.parts[1].removesuffix(".py"),
                name.removeprefix("cython.cimports.").split("."),
            )


def test_the_tree_names_exactly_the_folders_that_exist():
    drawn, parents = set(), []
    for depth, (name, *_) in drawn_rows():
        if name.endswith("/"):
            parents[depth - 1 :] = [name]
            drawn.add(Path(*parents))
    sources = (path for path in PACKAGE.rglob("*") if path.suffix in (".py", ".yaml"))
    assert drawn == {path.parent.relative_to(PACKAGE) for path in sources} - {Path()}


def test_the_tree_names_exactly_the_modules_beside_the_folders():
    drawn = {name for depth, names in drawn_rows() for name in names if depth == 1 and name.endswith(".py")}
    assert drawn == {path.name for path in PACKAGE.glob("[!_]*.py")}


def test_imports_point_down_the_tree():
    parts = [names for depth, names in drawn_rows() if depth == 1]
    row = {re.sub(r"/|\.py", "", name): index for index, names in enumerate(parts) for name in names}
    inside = [(file, part, words[1]) for file, part, words in imports() if words[0] == "bap_certifier"]
    assert inside
    # What has no row is a name that the package exports, and so stands above all.
    assert [(file, target) for file, part, target in inside if row.get(target, -1) < row[part]] == []


def test_the_node_does_not_import_the_command_line():
    assert [file for file, part, words in imports() if (part, words[1:2]) == ("ros", ["cli"])] == []


def test_only_the_node_imports_ros():
    assert {part for _, part, words in imports() if ROS.fullmatch(words[0])} == {"ros"}
