"""The commands `solve`, `demo`, `tours` and `verify`. The slow imports wait until a command needs them."""

from argparse import Namespace

from bap_certifier.cli.inputs import example_from_flags, scenario_from_flags
from bap_certifier.cli.outputs import check_output_files
from bap_certifier.cli.progress import progress_bar
from bap_certifier.errors import InputError
from bap_certifier.files import Scenario
from bap_certifier.files.disk import errors_at, warn, write_atomically
from bap_certifier.files.fields import parse_number
from bap_certifier.files.results import load_result, result_text
from bap_certifier.files.text import result_table, tours_table
from bap_certifier.result import Result
from bap_certifier.tour_result import TourResult

_ROBOTS_HELD = 3


def run(arguments: Namespace) -> int:
    """Carry out a command line and return its exit code. Raises `CertifierError` for bad input."""
    if arguments.command == "simulate":
        from bap_certifier.cli.shifts import simulate

        return simulate(scenario_from_flags(arguments), arguments)
    if arguments.command == "report":
        from bap_certifier.cli.shifts import report

        return report(arguments)
    if arguments.command == "world":
        from bap_certifier.cli.world import world

        return world(scenario_from_flags(arguments), arguments)
    if arguments.command == "verify":
        return _verify(scenario_from_flags(arguments), load_result(arguments.result))
    if arguments.command == "tours":
        return _tours(scenario_from_flags(arguments), arguments)
    if arguments.command == "demo":
        return _solve(example_from_flags(arguments), arguments)
    return _solve(scenario_from_flags(arguments), arguments)


def _solve(scenario: Scenario, arguments: Namespace) -> int:
    from bap_certifier.certifier import Certifier

    _refuse_jobs(scenario)
    _check_outputs(scenario, {"--output": arguments.output, "--plot": arguments.plot})
    with errors_at(scenario.files[0]):
        certifier = Certifier(scenario.world, **scenario.options)
        result = certifier.solve(scenario.robots, scenario.goals, **scenario.traits)
    try:
        _save_outputs(scenario, result, arguments)
    finally:  # a full disk must not cost the answer, nor a closed pipe the files
        print(result_text(result) if arguments.json else result_table(result), end="", flush=True)
    if result.schedule is not None and not result.schedule.complete:
        return _ROBOTS_HELD
    return 0 if result.certified else 1


def _tours(scenario: Scenario, arguments: Namespace) -> int:
    from bap_certifier.certifier import Certifier
    from bap_certifier.solver.tours.request import checked_effort

    pictures = {"--plot": arguments.plot, "--timeline": arguments.timeline}
    for path in (path for path in pictures.values() if path is not None):
        from bap_certifier.plot import still_format

        still_format(path)
    _check_outputs(scenario, {"--output": arguments.output, **pictures})
    with errors_at("--effort"):
        number = parse_number(arguments.effort)
    effort, previous, jobs = checked_effort(number), _previous(arguments.previous), scenario.all_jobs
    if scenario.options.get("coordinate"):
        warn(scenario.files[0], "coordinate is ignored: tours are for robots that do not hinder each other")
    specs = {name: scenario.traits[name] for name in ("speeds", "radii", "delays")}
    with errors_at(scenario.files[0]), progress_bar() as progress:
        certifier = Certifier(scenario.world, **scenario.options)
        result = certifier.solve_tours(
            scenario.robots, jobs, **specs, previous=previous, effort=effort, progress=progress
        )
    try:
        _save_tour_outputs(scenario, result, arguments)
    finally:
        print(result_text(result) if arguments.json else tours_table(result, jobs), end="", flush=True)
    return 0 if result.certified else 1


def _previous(path: str | None) -> TourResult | None:
    if path is None:
        return None
    if not isinstance(result := load_result(path), TourResult):
        raise InputError(f"--previous {path}: this is a result of solve; expected one of tours")
    return result


def _refuse_jobs(scenario: Scenario) -> None:
    if scenario.jobs:
        raise InputError(f"{scenario.files[0]}: has jobs, which solve would leave out; use bap-certify tours")


def _verify(scenario: Scenario, result: Result | TourResult) -> int:
    from bap_certifier.verify import audit
    from bap_certifier.verify.text import audit_text

    if isinstance(result, TourResult):
        from bap_certifier.verify.tours import audit_tours

        findings = audit_tours(scenario, result)
    else:
        _refuse_jobs(scenario)
        findings = audit(scenario, result)
    print(audit_text(findings), end="", flush=True)
    return 1 if findings.faults else 0


def _check_outputs(scenario: Scenario, outputs: dict[str, str | None]) -> None:
    """Refuse, before a solve that may be long, a flag's file that cannot or must not be written."""
    if (plot := outputs["--plot"]) is not None:
        from bap_certifier.plot import picture_format

        picture_format(plot, scenario.world)
    check_output_files(outputs, scenario.files)


def _save_outputs(scenario: Scenario, result: Result, arguments: Namespace) -> None:
    if arguments.output is not None:
        write_atomically(arguments.output, result_text(result).encode())
    if arguments.plot is not None:
        from bap_certifier.plot import save_plot

        save_plot(arguments.plot, scenario.world, result, scenario.robots, scenario.goals, progress=True)


def _save_tour_outputs(scenario: Scenario, result: TourResult, arguments: Namespace) -> None:
    if arguments.output is not None:
        write_atomically(arguments.output, result_text(result).encode())
    if arguments.plot is not None:
        from bap_certifier.plot import save_tours

        save_tours(arguments.plot, scenario.world, result, scenario.robots)
    if arguments.timeline is not None:
        from bap_certifier.plot import save_timeline, tours_title

        delays = scenario.delays or {}
        departures = {
            visits[0].job: delays.get(robot, 0.0) for robot, visits in result.tours.items() if visits
        }
        save_timeline(arguments.timeline, result.tours, *tours_title(result), departures=departures)
