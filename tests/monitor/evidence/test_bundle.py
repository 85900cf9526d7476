"""A bundle is verified from its raw samples, and any change to it shows."""

import gzip
import hashlib
import json
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import obspy
import pytest

from groundwatch.cli import main
from groundwatch.monitor.evidence.contents import loaded
from groundwatch.storage.waveforms.archive import Archive
from groundwatch.storage.waveforms.miniseed import Records, encode
from tests.support.made_events import SECOND_NS
from tests.support.measured_site import configure, measure, start_hub, stored_events
from tests.support.parts import share_compiled_loops
from tests.support.pdfs import page_texts

pytestmark = pytest.mark.slow

CHECKOUT = Path(__file__).parents[3]
BUILDINGS = ("wilcox", "chemistry", "mechanical-engineering")
DETAILS = """model = "731A"
serial_number = "4417"
calibrated_on = 2025-05-01
certificate = "CAL <25-0117>"
calibration_due = 2026-05-01
criteria = ["threshold", "vdb:80:30"]"""
SAMPLES = "samples/1-wilcox.z.mseed"


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    path = configure(tmp_path_factory.mktemp("evidence"), BUILDINGS, channel=DETAILS)
    measure(path, start_hub(path), 0, 700)
    return path


@pytest.fixture(scope="module")
def event(config):
    return stored_events(config, channel="wilcox.z", kind="train")[2]


@pytest.fixture(scope="module")
def bundle(config, event):
    assert main(["evidence", str(config), event.id, str(config.with_name("bundle.zip"))]) == 0
    return config.with_name("bundle.zip")


@pytest.fixture
def unpacked(bundle, tmp_path):
    shutil.unpack_archive(bundle, tmp_path / "bundle")
    return tmp_path / "bundle"


def verified(cli, path):
    code, out, _ = cli("verify", path, "--json")
    return code, json.loads(out)


def forge(folder, change):
    """Changes the results, and makes the checksums fit."""
    results = json.loads((folder / "results.json").read_text())
    change(results)
    (folder / "results.json").write_text(json.dumps(results))
    names = sorted(line.split()[1] for line in (folder / "SHA256SUMS").read_text().splitlines())
    sums = (f"{hashlib.sha256((folder / each).read_bytes()).hexdigest()}  {each}\n" for each in names)
    (folder / "SHA256SUMS").write_text("".join(sums))


def test_it_verifies_in_a_fresh_install(bundle, tmp_path):
    def run(*words):
        return subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)

    offline = ("--no-deps", "--no-build-isolation", "--no-index", "--no-compile", "--ignore-installed")
    venv.create(tmp_path / "env")
    python, (site,) = tmp_path / "env/bin/python", tmp_path.glob("env/lib/*/site-packages")
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    assert run(sys.executable, "-m", "pip", "install", *offline, "--target", site, CHECKOUT).returncode == 0
    share_compiled_loops(site)
    assert str(site) in run(python, "-I", "-c", "import groundwatch; print(groundwatch.__file__)").stdout
    done = run(python, "-I", "-m", "groundwatch", "verify", bundle)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "wilcox.z: exceeds; levels, ambient, bounds, verdict and confirmation recomputed" in done.stdout
    assert "MATCH: no file has changed" in done.stdout


def test_the_results_of_format_1_still_open():
    stated = loaded(gzip.decompress((Path(__file__).parent / "results-1.json.gz").read_bytes()), "results")
    assert [each.event.channel for each in stated.testimonies] == [f"{each}.z" for each in BUILDINGS]
    first = stated.testimonies[0]
    assert (first.event.standing, first.setup.instrument.serial_number) == ("exceeds", "4417")
    assert stated.background.plan.run_id == first.event.run_id


def test_it_has_every_buildings_raw_samples_and_a_pdf_that_agrees(cli, config, event, unpacked):
    code, result = verified(cli, unpacked)
    assert code == 0
    assert [each["channel"] for each in result["channels"]] == [f"{each}.z" for each in BUILDINGS]
    for name, path in zip(BUILDINGS, sorted(unpacked.glob("samples/*")), strict=True):
        (trace,) = obspy.read(path).merge()
        with closing(Archive(config.parent / "waveforms")) as archive:
            blocks = archive.read(f"{name}.z", trace.stats.starttime.ns, trace.stats.endtime.ns + 10**6)
            assert np.array_equal(trace.data, np.concatenate([each.samples for each in blocks]))
    pages = page_texts((unpacked / "evidence.pdf").read_bytes())
    assert len(pages) <= 2
    for words in (
        f"by {event.judgement.worst_excess_db:.1f} dB at 80 Hz",
        "731A, serial number 4417, calibrated on 2025-05-01, certificate CAL <25-0117>, due on 2026-05-01",
        "Its calibration was overdue",
        result["fingerprint"],
    ):
        assert words in " ".join(pages)


def test_it_fails_after_any_one_file_is_altered_removed_or_added(cli, unpacked):
    files = [each for each in unpacked.rglob("*") if each.is_file()]
    assert len(files) == 7
    for path in files:
        true = path.read_bytes()
        for at in (0, len(true) // 2, len(true) - 1):
            path.write_bytes(true[:at] + bytes([true[at] ^ 1]) + true[at + 1 :])
            assert cli("verify", unpacked)[0] == 1, (path, at)
        path.unlink()
        assert cli("verify", unpacked)[0] == 1, path
        path.write_bytes(true)
    (unpacked / "more.txt").write_text("")
    assert verified(cli, unpacked)[1]["changes"] == ["'more.txt' doesn't agree with SHA256SUMS"]


def test_a_changed_byte_of_the_zip_is_noticed_even_outside_its_files(cli, bundle, tmp_path):
    true, path = bundle.read_bytes(), tmp_path / "changed.zip"
    # The first file's header, some samples, and the directory and the seal at the end.
    for at in (*range(0, 30, 3), len(true) // 2, *range(len(true) - 150, len(true), 7)):
        path.write_bytes(true[:at] + bytes([true[at] ^ 1]) + true[at + 1 :])
        assert cli("verify", path)[0] in (1, 2), at


def raise_own_level(results):
    event = results["testimonies"][2]["event"]
    event["train_vdb"][event["bands_hz"].index(80)] += 0.5


def halve_sensitivity(results):
    results["testimonies"][0]["setup"]["sensor"]["sensitivity"] /= 2


def raise_limit(results):
    for criterion in results["testimonies"][0]["setup"]["criteria"]:
        criterion["limit_vdb"] = dict.fromkeys(criterion["limit_vdb"], 60)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (raise_own_level, "the own level at 80 Hz is stated as"),
        (halve_sensitivity, "the measured level at"),
        (raise_limit, "the verdict is stated as exceeds, and recomputed as complies"),
        (lambda results: results["testimonies"][1]["event"].update(bands_hz=[]), "can't be recomputed"),
    ],
)
def test_results_that_the_samples_do_not_give_fail_whatever_the_checksums_say(cli, unpacked, change, words):
    forge(unpacked, change)
    code, out, _ = cli("verify", unpacked)
    assert (code, words in out, "NO MATCH" in out) == (1, True, True), out


def test_samples_that_are_a_decibel_smaller_fail(cli, unpacked):
    blocks = Records.found_in((unpacked / SAMPLES).read_bytes()).blocks("wilcox.z")
    smaller = (replace(each, samples=each.samples * 0.891) for each in blocks)
    (unpacked / SAMPLES).write_bytes(b"".join(encode(each, "XX.A..HNZ") for each in smaller))
    forge(unpacked, lambda _: None)
    assert verified(cli, unpacked)[0] == 1


def test_a_later_format_and_a_file_that_is_no_bundle_are_refused(cli, unpacked, tmp_path):
    forge(unpacked, lambda results: results.update(format=2))
    code, _, err = cli("verify", unpacked)
    assert (code, "has format 2" in err) == (2, True)
    with zipfile.ZipFile(tmp_path / "large.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("results.json", bytes(21 * 10**6))
    for name, cause in (("large.zip", "is over 20 MB"), ("bundle/README.txt", "is no bundle")):
        code, _, err = cli("verify", tmp_path / name)
        assert (code, cause in err) == (2, True)


def test_an_old_exceedance_verifies_from_the_samples_that_are_kept_of_it(cli, config, event, tmp_path):
    folder = shutil.copytree(config.parent, tmp_path / "hub")
    period = next(each for each in stored_events(config, channel="wilcox.z", watch="over_limit")[2:])
    with closing(Archive(folder / "waveforms")) as archive:
        archive.fold()
        for file in archive.day_files(kept=False):
            kept_ns = [(event.start_ns - 30 * SECOND_NS, event.end_ns + 30 * SECOND_NS)]
            archive.thin(file, kept_ns if file.channel == "wilcox.z" else [])
    for each, extents in ((event, ["window", "none", "none"]), (period, ["window"])):
        assert cli("evidence", folder / "hub.toml", each.id, tmp_path / "old.zip")[0] == 0
        code, result = verified(cli, tmp_path / "old.zip")
        assert (code, [check["recomputed"] for check in result["channels"]]) == (0, extents), result
    expired = stored_events(config, channel="chemistry.z", kind="train")[1]
    code, _, err = cli("evidence", folder / "hub.toml", expired.id, tmp_path / "none.zip")
    assert (code, "samples have expired" in err) == (2, True)
