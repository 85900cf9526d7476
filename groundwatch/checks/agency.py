"""Tries the agency's feed of vehicles, and the webhook."""

import json
import time

import httpx

from groundwatch.alerts.webhook import WebhookSettings, send
from groundwatch.checks.result import CheckResult
from groundwatch.core.errors import InputError
from groundwatch.core.phrases import counted
from groundwatch.monitor.vehicles.feed import FeedReader, FeedSettings, fetch


async def try_feed(settings: FeedSettings, patience_s: float) -> CheckResult:
    try:
        async with httpx.AsyncClient(timeout=patience_s) as client:
            reports = FeedReader(settings).reports(await fetch(client, settings), time.time_ns())
    except InputError as error:
        return CheckResult("fix", "vehicles", f"the feed fails. {error}")
    here = sum(each.stop_ft is not None for each in reports)
    found = (
        f"the feed has {counted(len(reports), 'vehicle')} with an id and a stop, {here} of them on this line"
    )
    if here:
        return CheckResult("ok", "vehicles", found)
    return CheckResult("note", "vehicles", f"{found}. If trains are running, check the stops' ids and routes")


async def try_webhook(settings: WebhookSettings, patience_s: float) -> CheckResult:
    key = f"test-{time.time_ns()}"
    body = json.dumps({"format": 1, "id": key, "type": "test", "text": "A test from `groundwatch check`."})
    async with httpx.AsyncClient(timeout=patience_s) as client:
        trouble, _ = await send(client, settings, key, body)
    return CheckResult("fix" if trouble else "ok", "webhook", trouble or "its server took a test message")
