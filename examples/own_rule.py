"""A payment of your own: is half of Myerson's still truthful? Writes own_rule.html."""

import fair_mapf_env as fm
from mechanism import Mechanism, OnlineMechanism, PaymentRule, audit, crossing_in_waves


class HalfOff(PaymentRule):
    def base(self, instance):
        return Mechanism(instance, "myerson")

    def payment(self, agent):
        return agent.base_payment / 2


if __name__ == "__main__":
    stream = crossing_in_waves()
    rule = OnlineMechanism(stream, period=4, mechanism=HalfOff)
    print(rule.run(), audit(rule), sep="\n")
    fm.save_animation(stream, rule.run(), "own_rule.html")
