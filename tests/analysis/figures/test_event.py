import io
from dataclasses import replace

import numpy as np
import pytest

from groundwatch.analysis.events import Judgement
from groundwatch.analysis.figures.event import spectrum_figure
from tests.support.made_events import BANDS_HZ, made_event

NOTHING = (None,) * len(BANDS_HZ)


def drawn(event, judgement=None):
    figure = spectrum_figure(event, judgement)
    figure.savefig(io.BytesIO(), format="png", dpi=30)
    (axes,) = figure.axes
    handles, labels = axes.get_legend_handles_labels()
    return dict(zip(labels, handles, strict=True))


def test_only_the_exceeding_bands_are_marked_and_an_unresolved_band_is_a_bound_and_not_a_level():
    parts = drawn(made_event())
    bars = [
        (BANDS_HZ[round(bar.get_center()[0])], bar.get_y(), bar.get_height())
        for bar in parts["Over the limit"]
    ]
    assert bars == [(63, 30, 11), (80, 30, 9)]
    assert list(parts["At most"].get_ydata()) == [26.0] * 12
    assert np.isnan(parts["Train, with bounds"].get_ydata()[:12]).all()


def test_a_criterion_on_the_highest_second_is_drawn_against_that_and_not_against_the_prediction():
    event = made_event()
    parts = drawn(event, replace(event.judgement, metric="max_1s"))
    assert tuple(parts["Highest second"].get_ydata()) == event.max_1s_vdb
    assert "Predicted" not in parts


@pytest.mark.parametrize("judgements", [(), (Judgement("ppv-i", "PPV", "ppv", "exceeds"),)])
def test_with_no_limit_by_band_none_is_drawn(judgements):
    parts = drawn(made_event(kind="other", judgements=judgements, predicted_vdb=NOTHING))
    assert set(parts) == {"Event, with bounds", "At most", "Ambient"}


@pytest.mark.filterwarnings("error")
def test_an_event_that_was_not_measured_draws_nothing():
    fields = dict.fromkeys(("train_vdb", "lower_vdb", "upper_vdb", "ambient_vdb", "predicted_vdb"), NOTHING)
    assert drawn(made_event(verdict=None, **fields)) == {}


def test_a_level_with_no_lower_bound_has_a_bar_to_the_bottom():
    event = made_event()
    (axes,) = spectrum_figure(replace(event, lower_vdb=(*event.lower_vdb[:-1], None))).axes
    assert axes.collections[-1].get_segments()[0].tolist() == [[19, axes.get_ylim()[0]], [19, 28]]
