"""Whether a tour can keep its windows and its vehicle's longest duration."""

import itertools
import math


def is_in_time(problem, vehicle, path):
    """`path` is the ids from the depot back to it. To leave later never makes it last longer."""
    sites = [problem.by_id[name] for name in path]
    steps = [a.service_time + problem.times[a.id, b.id] for a, b in itertools.pairwise(sites)]
    latest = sites[-1].window[1]
    for site, step in zip(sites[-2::-1], steps[::-1], strict=True):
        latest = min(site.window[1], latest - step)
    clock = departure = max(sites[0].window[0], 0 if latest == math.inf else latest)
    for site, step in zip(sites[1:], steps, strict=True):
        clock = max(clock + step, site.window[0])
        if clock > site.window[1]:
            return False
    return clock - departure <= vehicle.max_duration
