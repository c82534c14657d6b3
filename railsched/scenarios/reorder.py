"""Step 6, the new QUBO: with the traffic fixed, the sampler chooses who enters the zone when."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from railsched.encoders.choices import Choices
from railsched.model.arrays import Ints
from railsched.scenarios.device import Device
from railsched.scenarios.feedback import Feedback
from railsched.scenarios.line import Line


def reorder(
    line: Line, plan: Ints | None, entries: Ints, device: Device, rng: np.random.Generator
) -> Ints:
    """Return new minutes of entry, given the `plan` that the present `entries` led to.

    A train in no dispute enters when it is ready. A group of trains for which the sampler
    returns nothing valid keeps its present entries.
    """
    feedback = Feedback(line, plan, max(device.max_variables // 2 - 1, 1))
    ready = feedback.ready[line.entry]
    holds = np.where(feedback.reach > 0, -1, 0)
    proposal = ready.copy()
    for window in _windows(feedback, ready, device.max_variables):
        choices = _qubo(feedback, window, holds, 2 * device.p_pair)
        chosen, single = choices.read(device.minimise(choices.bqm(device.p_sum), rng))
        # Groups do not interact, so each can take its own best sample.
        group = feedback.group[window]
        energy = np.zeros((len(chosen), group.max() + 1))
        for k, costs in enumerate(choices.linear):
            energy[:, group[k]] += np.where(single[:, k], costs[chosen[:, k]], np.inf)
        for (j, k), costs in choices.pairs.items():
            energy[:, group[k]] += costs[chosen[:, j], chosen[:, k]]
        for k, crossing in enumerate(window):
            if np.isfinite(energy[:, group[k]]).any():
                holds[crossing] = chosen[energy[:, group[k]].argmin(), k]
                proposal[crossing] += holds[crossing]
            else:
                proposal[crossing] = entries[crossing]
    return proposal


def most_windows(crossings: int) -> int:
    """Return the most calls that `reorder` makes. After a window of one comes a larger, or none."""
    return (2 * crossings + 1) // 3 if crossings > 1 else 0


def _windows(feedback: Feedback, ready: Ints, max_variables: int) -> Iterator[Ints]:
    """Pack whole groups into QUBOs, and cut a group that is too large by time."""
    members = np.flatnonzero(feedback.reach > 0)
    members = members[np.lexsort((ready[members], feedback.group[members]))]
    bits = feedback.reach + 1
    group_bits = np.bincount(feedback.group[members], bits[members])
    window: list[int] = []
    for crossing in members.tolist():
        same = bool(window) and feedback.group[window[-1]] == feedback.group[crossing]
        wanted = bits[crossing] if same else group_bits[feedback.group[crossing]]
        if window and bits[window].sum() + wanted > max_variables:
            yield np.array(window)
            window = []
        window.append(crossing)
    if window:
        yield np.array(window)


def _qubo(feedback: Feedback, window: Ints, holds: Ints, penalty: float) -> Choices:
    """Cost the holds of a window's trains. Trains whose `holds` are known count as given."""
    line, table = feedback.line, feedback.line.scenario.timetable
    events = line.entry[window]
    choices = Choices(
        list(zip(table.stop_labels[events], table.train[events], strict=True)),
        [feedback.ready[line.entry[c]] + np.arange(feedback.reach[c] + 1) for c in window],
    )
    place = {crossing: k for k, crossing in enumerate(window.tolist())}
    alone = [feedback.of_holding(crossing) for crossing in window]
    meetings = []
    for dispute in feedback.disputes.tolist():
        pair = line.ahead[dispute], line.behind[dispute]
        if any(c in place for c in pair) and all(c in place or holds[c] >= 0 for c in pair):
            meetings.append((*pair, *feedback.of_meeting(dispute)))
    # No delay may be so dear that a conflict is cheaper.
    dearest = max(1.0, *(costs.max() for costs in alone), *(m[2].max() for m in meetings))
    scale = penalty / (4 * dearest)
    choices.linear = [scale * costs for costs in alone]
    for a, b, lost, conflict in meetings:
        costs = np.where(conflict, penalty, scale * lost)
        if a in place and b in place:
            choices.couple(place[a], place[b], costs)
        elif a in place:
            choices.linear[place[a]] += costs[:, holds[b]]
        else:
            choices.linear[place[b]] += costs[holds[a]]
    return choices
