"""The network of (device, minute) nodes through which the MILP sends the teams."""

from typing import NamedTuple

import numpy as np

from wdsmoo.common.types import Bools, Ints
from wdsmoo.problems.response.routing.routes import Routing


class Arcs(NamedTuple):
    """Arcs between numbered nodes. Node 0 is the depot at departure.

    The first arcs are activations, one for each entry of `devices` and `minutes`.
    """

    devices: Ints
    minutes: Ints
    tails: Ints
    heads: Ints

    def only(self, keep: Bools) -> "Arcs":
        first = keep[: len(self.devices)]
        return Arcs(self.devices[first], self.minutes[first], self.tails[keep], self.heads[keep])


def time_network(routing: Routing, allowed: Bools) -> Arcs:
    """Lay out the arcs: activate a device, pause there, and drive to the next.

    `allowed` says by (device, minute) which activations may be used. Each has a node for
    *arrived* and one for *done*. Free pauses run along a device's *done* nodes; bounded ones
    lead from there to *leaving* nodes, so that they cannot be chained.
    """
    n, span = allowed.shape
    devices, minutes = np.nonzero(allowed)
    # A team is done at the depot in minute 0, or at a device in an allowed minute.
    done_places, done_minutes = np.append(0, devices + 1), np.append(0, minutes)
    layer = (n + 1) * span
    done = done_places * span + done_minutes
    arrived = done[1:] + layer

    places = np.arange(n + 1)[:, None]
    leave = minutes - routing.travel[:, devices + 1]
    is_done = np.zeros((n + 1, span), dtype=bool)
    is_done[done_places, done_minutes] = True
    latest = np.maximum.accumulate(np.where(is_done, np.arange(span), -2 * span), axis=1)
    since = latest[places, np.maximum(leave, 0)]
    usable = (leave >= 0) & (leave - since <= routing.max_pause) & (places != devices + 1)
    drive_heads = np.broadcast_to(arrived, usable.shape)[usable]

    if routing.max_pause == 0 or routing.pauses_are_free:
        drive_tails = (places * span + since)[usable]
        waits = (done_places[:-1] == done_places[1:]) & routing.pauses_are_free
        pause_tails, pause_heads = done[:-1][waits], done[1:][waits]
    else:
        drive_tails = (places * span + leave)[usable] + 2 * layer
        pauses = np.arange(routing.max_pause + 1)
        leaving = done[:, None] + pauses + 2 * layer
        waits = (done_minutes[:, None] + pauses < span) & np.isin(leaving, drive_tails)
        pause_tails = np.broadcast_to(done[:, None], waits.shape)[waits]
        pause_heads = leaving[waits]
    tails = np.concatenate([arrived, pause_tails, drive_tails])
    heads = np.concatenate([done[1:], pause_heads, drive_heads])
    return Arcs(devices, minutes, tails, heads)
