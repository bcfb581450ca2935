"""Any publisher is heard, once, and without a warning where that can be had."""

import time

import pytest
from rclpy.event_handler import PublisherEventCallbacks
from rclpy.qos import QoSProfile
from std_msgs.msg import Int32
from std_srvs.srv import Trigger
from support.ros import HISTORY, ROBOTS, rooms, stamped

from bap_certifier.ros.demo.remote import Client
from bap_certifier.ros.inputs.duplicates import DuplicateFilter, LatestOnlyFilter, MessageId
from bap_certifier.ros.inputs.subscriptions import AnyQosSubscription

ORDINARY = QoSProfile(depth=1000)


def test_an_inlet_gives_each_message_once_and_in_order_whoever_sends_it():
    with Client() as client:
        heard, refused = [], []
        subscription = AnyQosSubscription(
            client.node,
            Int32,
            "numbers",
            lambda message: heard.append(1 / message.data),
            refused.append,
            depth=10,
        )
        client.node.create_timer(0.1, subscription.poll)
        number = 0
        for qos in (HISTORY, ORDINARY, HISTORY):
            publisher = client.node.create_publisher(Int32, "numbers", qos)
            client.wait_for(lambda: publisher.get_subscription_count() == 2 + (qos is HISTORY))  # noqa: B023
            for _ in range(5):
                publisher.publish(Int32(data=(number := number + 1)))
            client.wait_for(lambda: len(heard) >= number)
        publisher.publish(Int32(data=0))
        client.wait_for(lambda: refused)
    assert heard == [1 / number for number in range(1, 16)]
    assert "ZeroDivisionError" in refused[0]


def test_a_latched_history_that_is_overtaken_by_a_live_message_is_not_lost():
    with Client() as client:
        heard = []
        publisher = client.node.create_publisher(Int32, "numbers", HISTORY)
        for number in range(300):
            publisher.publish(Int32(data=number))
        subscription = AnyQosSubscription(
            client.node, Int32, "numbers", heard.append, pytest.fail, depth=500, cumulative=True
        )
        publisher.publish(Int32(data=300))
        client.wait_for(lambda: subscription.poll() or len(heard) > 300)
    assert sorted(each.data for each in heard) == list(range(301))


def test_an_overtaken_message_counts_where_messages_add_up_and_never_prevails_elsewhere():
    first, second = MessageId(10, 1), MessageId(20, 2)
    copies = [(second, 1), (first, 0), (second, 0)]
    adding, replacing, slow = DuplicateFilter(8), LatestOnlyFilter(8), LatestOnlyFilter(8)
    assert [adding.admit(*copy) for copy in copies] == [True, True, False]
    assert [replacing.admit(*copy) for copy in copies] == [True, False, False]
    assert slow.admit(*copies[0])
    time.sleep(1.05)
    assert [slow.admit(*copy) for copy in copies[1:]] == [True, True]


@pytest.mark.parametrize("qos", [ORDINARY, HISTORY], ids=["ordinary", "latched"])
def test_bursts_of_goals_are_neither_lost_nor_doubled_and_their_publisher_is_not_warned(start, qos):
    rig = start()
    warned = []
    events = PublisherEventCallbacks(incompatible_qos=warned.append)
    publisher = rig.node.create_publisher(type(stamped(0, 0)), "goal_pose", qos, event_callbacks=events)
    rig.send_map(rooms())
    rig.send_poses("robot_poses", ROBOTS)
    rig.wait_for(publisher.get_subscription_count)
    for count in (100, 300, 100):
        for index in range(count):
            publisher.publish(stamped(1 + index / 100, 3.0))
        rig.answer(lambda answer: len(answer["goals"]) == count)  # noqa: B023
        assert rig.call(Trigger, "clear_goals", Trigger.Request()).success
        assert rig.answer()["goals"] == []  # a second copy would be a goal again
    assert not warned
