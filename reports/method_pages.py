"""The sections on calibration and on method, which both kinds of report end with."""

from collections.abc import Sequence

from groundwatch.analysis.channel_setup import USUAL_WINDOW_S, ChannelSetup
from groundwatch.analysis.criteria import METRIC_NAMES, THRESHOLD
from groundwatch.analysis.descriptions import sensor_words
from groundwatch.analysis.line import Line
from groundwatch.analysis.sensor import Sensor
from groundwatch.predict.site import Site
from groundwatch.reports.document import Document
from groundwatch.reports.tables import Column, text_table


def add_calibrations(document: Document, heading: str, rows: Sequence[tuple[str, Sensor, str]]) -> None:
    """Each row has a channel, its sensor, and what goes under `heading`."""
    document.section("Calibration", room_pt=210)
    columns = [
        Column("Channel", 3),
        Column("Sensitivity, in recorded units", 4),
        Column("Id", 1.3),
        Column(heading, 2),
    ]
    cells = [[channel, sensor_words(sensor), sensor.calibration_id, more] for channel, sensor, more in rows]
    document.table(
        text_table(columns, cells),
        "The figures that turned recorded numbers into ground velocity. Each result carries its "
        "calibration's id. They are as entered: this report is no certificate of the sensors.",
    )


def _limits(site: Site, setups: Sequence[ChannelSetup]) -> str:
    judged = dict.fromkeys(
        f"{'each building’s threshold' if each.id == THRESHOLD else each.name}, on the "
        f"{METRIC_NAMES[each.metric]}"
        for setup in setups
        for each in setup.criteria
    )
    sentence = f"The limits are: {'; '.join(judged)}." if judged else "No limit is set."
    return f"{sentence} Thresholds and predictions are from {site.source}." if site.source else sentence


def add_method(document: Document, site: Site, setups: Sequence[ChannelSetup], line: Line) -> None:
    windows = sorted({f"{each.window_s:g}\xa0s" for each in setups if each.window_s})
    fixed = f" Where it is set, it is {' or '.join(windows)}." if windows else ""
    needed, among = line.confirm
    unit = "µm/s" if document.display.metric else "VdB re 1 µin/s (2.54 × 10⁻⁸ m/s)"
    document.section("Method")
    for lead, text in {
        "Levels.": f"RMS velocity in {unit}, from continuous twelve-pole "
        "Butterworth third-octave filters, after chapter 9 of the 2006 North Link vibration report for the "
        "University of Washington. Nothing is measured for 10 s after a start or a gap. A band beyond the "
        "sensor's range or the sample rate is not measured, and is never a pass.",
        "Passages.": "A passage's level is the energy mean over one window, centred on closest approach. The "
        "window is train length / speed where those are known, and otherwise "
        f"{USUAL_WINDOW_S:g}\xa0s.{fixed} The ambient is measured before and after, and is subtracted as "
        "energy when it is within 10 dB. Where the train can't be told from it, only an upper bound is "
        "given.",
        "Limits.": _limits(site, setups),
        "Verdicts.": "A passage exceeds when, in any band, the lower confidence bound of its own level is "
        "over the limit. It complies when every limited band was measured and its upper bound is under the "
        "limit. Otherwise it is inconclusive, which is common where a limit is as low as the building's own "
        "ambient. An exceedance is confirmed when the train clearly made that band's level. Less proof is "
        f"needed when the same band exceeded in {needed} of {among} trains in a row. Any other is a "
        "candidate.",
        "Means.": "Means are of energy, so they can resolve a train that single passages don't. They leave "
        "out passages that were clipped or of two trains at once, and bands that something else made. Where "
        "trains are faint, the loudest windows are dropped from passages and ambient alike. The 95\xa0% "
        "interval allows for the scatter between trains. A passage counts less in a band where its ambient "
        "was unusually loud. No bound includes the error of calibration.",
        "Predictions.": "Force density level (FDL: the force that a train puts into the ground) plus line "
        "source response (LSR: how the ground carries it to a building), for one train at its measured speed "
        "or else at the usual one. Below the lowest speed that was tested, they fall as 20\xa0log(speed). "
        "Their standard deviation is about 6 dB.",
    }.items():
        document.text(text, lead)
    for caution in site.cautions[:5]:
        document.text(caution, "Caution.")
