import threading

from support.site import ByHand, room

from bap_certifier import CertifierError
from bap_certifier.fleet.planning.request import PlanRequest
from bap_certifier.ros.demo.remote import Client
from bap_certifier.ros.worker import PlanWorker, TourWorker


def test_a_solve_that_raises_does_not_end_the_worker_and_none_is_handed_back_once_it_stops():
    site, outcomes, solved = ByHand(room(6, 6), {"ada": (1, 1)}, [(4, 4)]), [], threading.Event()
    site.ask()

    class Signalling(PlanRequest):
        def solve(self, cancel=None):
            solved.set()
            return super().solve(cancel)

    with Client() as client:
        worker = PlanWorker(client.node, site.manager.site)
        worker.solve(PlanRequest(None), outcomes.append)
        worker.solve(site.request, outcomes.append)
        client.wait_for(lambda: len(outcomes) == 2)
        worker.solve(Signalling(site.request.snapshot), outcomes.append)
        assert solved.wait(60)
        worker.join()
        client.wait_for(lambda: len(outcomes) == 3)
    assert "AttributeError" in str(outcomes[0]) and outcomes[1].result.certified
    assert isinstance(outcomes[2], CertifierError)


def test_a_slow_solve_of_tours_holds_up_no_plan_and_is_cancelled_at_the_end():
    site, plans, tours = ByHand(room(6, 6), {"ada": (1, 1)}, [(4, 4)]), [], []
    started, cancelled = threading.Event(), []
    site.ask()

    class Slow:
        def solve(self, cancel):
            started.set()
            cancelled.append(cancel.wait(60))

    with Client() as client:
        planner, sequencer = PlanWorker(client.node, site.manager.site), TourWorker(client.node)
        sequencer.solve(Slow(), tours.append)
        assert started.wait(60)
        planner.solve(site.request, plans.append)
        assert client.wait_for(lambda: plans)[0].result.certified and not cancelled
        planner.join()
        sequencer.join()
        assert "shutting down" in str(client.wait_for(lambda: tours)[0]) and cancelled == [True]
