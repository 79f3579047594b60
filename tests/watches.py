"""Reading a watch's events, and working on watches one round at a time with no service."""

import json
from collections import Counter

from motifbase.model.deadline import Deadline
from motifbase.service.watches.follower import PATIENCE, Follower
from motifbase.service.watches.subject import Subject
from motifbase.storage.watches import events, records


def read(client, graph="g", watch="w", **parameters):
    """The events, and the summary."""
    response = client.get(f"/v1/graphs/{graph}/watches/{watch}/events", params={"timeout": 60, **parameters})
    *found, last = map(json.loads, response.raise_for_status().content.splitlines())
    return found, last["summary"]


def net(found):
    """For each embedding's ids, or row as JSON: how many more times it was added than removed."""
    counts = Counter()
    for event in found:
        key = tuple(event["embedding"].values()) if "embedding" in event else json.dumps(event["row"], sort_keys=True)
        counts[key] += 1 if event["change"] == "added" else -1
    return {key: times for key, times in counts.items() if times}


def define(runtime, graph, name, **fields):
    subject = Subject(runtime, fields, Deadline())
    return records.define(runtime.database, graph, name, subject.definition, subject.query.is_incremental)[0]


def patient_follower(runtime, graph):
    """It takes all the graph's watches, and waits for kernels to compile."""

    class LastLane(dict):
        def get(self, id, default):
            return len(PATIENCE) - 1

    return Follower(runtime, graph, len(PATIENCE) - 1, LastLane(), lambda: None)


def catch_up(follower):
    while follower.take_round():
        pass


def stored_events(runtime, graph, name):
    found, place = [], (0, 0)
    while chunks := events.read_after(runtime.database, graph, name, *place, 2**62)[1]:
        found += [json.loads(line) for chunk in chunks for line in chunk.lines.splitlines()]
        place = chunks[-1][:2]
    return found
