import re
from pathlib import Path

import pytest

from bap_certifier.cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("benchmarks/**/*.md")])


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_within_the_project_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        assert not anchor or anchor in anchors(path)


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "CONTRIBUTING.md",
        "docs/library.md",
        "docs/changing-maps.md",
        "docs/mixed-fleets.md",
        "docs/tours.md",
    ],
)
def test_the_python_examples_certify(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {}
    for code in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL):
        exec(code, names)
    assert names["result"].certified


@pytest.mark.slow
def test_the_tutorial_can_be_followed(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    files, names, verdicts = iter(re.findall(r"as `(\w+\.yaml)`", text)), {}, []
    for kind, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if kind == "python":
            exec(block, names)
        elif kind == "yaml":
            Path(next(files)).write_text(block)
        else:
            command, *shown = block.removeprefix("$ ").splitlines()
            assert main(command.split()[1:]) == 0
            verdicts.append(capsys.readouterr().out.splitlines()[-1])
            assert verdicts[-1] == (shown[-1] if shown else "ACCEPTED")
    assert len(verdicts) == 4
    assert names["progress"] == pytest.approx(
        {a.robot: a.length for a in names["result"].assignments}, abs=0.01
    )


def test_the_tutorial_on_mixed_fleets_shows_what_its_commands_print(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("bap_certifier").symlink_to(ROOT / "bap_certifier")
    text = (ROOT / "docs/mixed-fleets.md").read_text(encoding="utf-8")
    assert (
        re.search(r"```yaml\n(.*?)```", text, re.DOTALL)[1]
        in Path("bap_certifier/example/mixed.yaml").read_text()
    )
    runs = re.findall(r"^\$ bap-certify (.*)\n([^$`]*)", text, re.MULTILINE)
    for command, shown in runs:
        assert main(re.sub(r"--plot \S+", "", command).split()) == 0
        printed = capsys.readouterr().out
        for line in set(shown.splitlines()) - {"..."}:
            assert line.partition(" served in ")[0] in printed
    assert runs
