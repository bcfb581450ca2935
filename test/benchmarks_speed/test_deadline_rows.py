from benchmarks import deadline


def test_a_row_tells_who_has_a_path_and_whether_the_limit_held(monkeypatch, capsys):
    monkeypatch.setattr(deadline, "WORK", [deadline.Work("example", 5, limit) for limit in (1e-9, 1000)])
    assert deadline.main(["--problems", "1", "--cpu"]) == 0
    rows = [[cell.strip() for cell in line.split("|")[5:8]] for line in capsys.readouterr().out.splitlines()]
    assert rows[2:] == [["0", "0 of 1", "**no**"], ["5", "1 of 1", "yes"]]
