"""A baseline as a JSON file, to compare one set of recordings with another."""

from dataclasses import replace
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from groundwatch.analysis.trends.baseline import Baseline, freeze, group_passages
from groundwatch.analysis.trends.drift import Drift, find_drift
from groundwatch.core.errors import InputError
from groundwatch.offline.channel import ChannelResult


class _BaselineFile(BaseModel):
    format: Literal[1]
    baseline: Baseline


def save_baseline(results: list[ChannelResult], path: Path) -> None:
    groups = [group for result in results for group in group_passages(result.events)]
    start_ns = min(result.start_ns for result in results)
    end_ns = max((event.end_ns for result in results for event in result.events), default=start_ns)
    document = _BaselineFile(format=1, baseline=freeze(groups, start_ns, end_ns))
    path.write_text(document.model_dump_json(indent=1), encoding="utf-8")


def load_baseline(path: Path) -> Baseline:
    try:
        return _BaselineFile.model_validate_json(path.read_bytes()).baseline
    except ValidationError:
        raise InputError(f"{path} is not a baseline that --save-baseline wrote, in format 1") from None


def drift_from(baseline: Baseline, result: ChannelResult) -> Drift:
    """A channel's drift from a baseline. Files name channels as they please, so the same building will do."""
    channel, building = result.setup.channel, result.setup.building
    groups = [group for group in baseline.groups if group.channel == channel] or [
        replace(group, channel=channel)
        for group in baseline.groups
        if building and group.building == building
    ]
    return find_drift(Baseline(result.start_ns, result.start_ns, tuple(groups)), channel, result.events)
