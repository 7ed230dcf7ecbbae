"""The body of every background callback. It runs in the job's process."""

from __future__ import annotations

import time
from collections.abc import Callable

from qrdash import cache, limits, progress
from qrdash.errors import InputError
from qrdash.store import StoreError
from qrdash.web.jobs import host, outcomes
from qrdash.web.jobs.outcomes import Outcome

_REPORT_SECONDS = 0.15


def perform(set_progress: Callable[[float], None], key: str) -> Outcome:
    """Run the call that `Job.fetch` left under `key`, and publish what it computes."""
    here, due = host.current(), 0.0

    def report(share: float) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _REPORT_SECONDS
            set_progress(float(share))

    try:
        call = here.private.get(("call", key))
        if call is None:
            return outcomes.LOST
        work, command = call
        limits.command.set(command)
        with limits.within(here.work), cache.on_miss("publish"), progress.watch(report):
            report(0)
            work()
    except StoreError as error:
        return outcomes.failed(str(error))
    except InputError as error:
        return outcomes.refused(error)
    except Exception as error:
        return outcomes.fault(error)
    return outcomes.DONE
