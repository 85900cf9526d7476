"""Analyses channels side by side on all cores."""

import multiprocessing
import os
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed

from tqdm import tqdm

from groundwatch.offline.channel import ChannelJob, ChannelResult, analyze_channel

_WORTH_A_PROCESS = 40_000_000
"""Samples. A process takes about as long to start as to analyse these."""


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def analyze_channels(
    jobs: Sequence[ChannelJob], *, progress: bool, most_processes: int | None
) -> list[ChannelResult]:
    samples = sum(job.recorded.sample_count for job in jobs)
    processes = min(len(jobs), most_processes or min(_cores(), samples // (2 * _WORTH_A_PROCESS)))
    with tqdm(
        total=samples, unit_scale=True, delay=1, leave=False, disable=None if progress else True
    ) as bar:
        if processes < 2:
            return [analyze_channel(job, bar.update) for job in jobs]
        pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"))
        try:
            futures = {pool.submit(analyze_channel, job): job for job in jobs}
            for future in as_completed(futures):
                future.result()
                bar.update(futures[future].recorded.sample_count)
            return [future.result() for future in futures]
        finally:
            pool.shutdown(cancel_futures=True)
