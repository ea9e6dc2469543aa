import csv
import math
import time
from contextlib import suppress

import psutil

from fair_mapf_lab.sweep.entrants import enter
from fair_mapf_lab.sweep.episode import score_run
from fair_mapf_lab.sweep.jobs import Conditions
from fair_mapf_lab.sweep.watch import Watch

QUIET = {"progress": False, "report": False}


def score(instance, policy, seed=0, **changes):
    """Play one run in this process."""
    conditions = Conditions(math.inf, False, 0.0, None, 5)._replace(**changes)
    return score_run(instance, enter(policy).policy, seed, conditions, Watch(lambda seconds: None))


def csv_rows(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def timeless(rows):
    return [{key: value for key, value in row.items() if key != "planning_time"} for row in rows]


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.05)


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False
