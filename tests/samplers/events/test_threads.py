import math

from railsched.samplers.events.threads import run_reads


def test_numbas_thread_limit_is_respected(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    batches = []

    def run(first, stop):
        batches.append((first, stop))

    assert run_reads(run, 8, 30_000, None, math.inf) == 8
    assert batches == [(0, 8)]
