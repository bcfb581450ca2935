from rclpy.qos import QoSProfile
from std_msgs.msg import Int32
from support.ros import HISTORY

from bap_certifier.ros.demo.remote import Client
from bap_certifier.ros.inputs.subscriptions import Inlet


def test_an_inlet_gives_each_message_once_and_in_order_whoever_sends_it():
    with Client() as client:
        heard, refused = [], []
        Inlet(
            client.node,
            Int32,
            "numbers",
            lambda message: heard.append(1 / message.data),
            refused.append,
            depth=10,
        )
        number = 0
        for qos in (HISTORY, QoSProfile(depth=10), HISTORY):
            publisher = client.node.create_publisher(Int32, "numbers", qos)
            client.wait_for(lambda: publisher.get_subscription_count() == 2 + (qos is HISTORY))  # noqa: B023
            for _ in range(5):
                publisher.publish(Int32(data=(number := number + 1)))
            client.wait_for(lambda: len(heard) >= number)
        publisher.publish(Int32(data=0))
        client.wait_for(lambda: refused)
    assert heard == [1 / number for number in range(1, 16)]
    assert "ZeroDivisionError" in refused[0]
