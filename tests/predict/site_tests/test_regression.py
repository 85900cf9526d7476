import math
from dataclasses import replace

import numpy as np
import pytest

from groundwatch.core.errors import AnalysisError
from groundwatch.predict.site_tests.building_response import building_responses_db
from groundwatch.predict.site_tests.estimate import BoreholeTests
from groundwatch.predict.site_tests.impact_line import line_sums
from groundwatch.predict.site_tests.line_source import SurfacePoint
from groundwatch.predict.site_tests.mobility import PointResponse, Position
from groundwatch.predict.site_tests.regression import Regression, site_regression

OFFSETS_FT = (25, 50, 100, 200, 400)


def points(level_db, depth_ft=0.0, borehole="a", offsets_ft=OFFSETS_FT):
    return [PointResponse(Position(borehole, depth_ft, x), {10.0: level_db(x)}, {}) for x in offsets_ft]


def inverse_distance(depth_ft=0.0, gain_db=0.0):
    return lambda x: gain_db - 20 * math.log10(math.hypot(x, depth_ft))


def closed_form_db(slant_ft, length_ft):
    return 10 * math.log10(2 / slant_ft * math.atan(length_ft / 2 / slant_ft))


@pytest.mark.parametrize("length_ft", [90, 380, 5000])
@pytest.mark.parametrize(
    ("method", "depth_ft", "offset_ft"),
    [
        ("quadratic", 0, 2),
        ("quadratic", 0, 50),
        ("physical", 0, 300),
        ("physical", 110, 0),
        ("physical", 110, 80),
    ],
)
def test_the_integral_of_an_inverse_distance_mobility_has_its_closed_form(
    method, depth_ft, offset_ft, length_ft
):
    regression = Regression.of(points(inverse_distance(depth_ft), depth_ft, offsets_ft=(*OFFSETS_FT, 800)))
    lsr_db = regression.lsr_db(SurfacePoint(offset_ft, depth_ft), length_ft, method)
    assert lsr_db[10] == pytest.approx(closed_form_db(math.hypot(offset_ft, depth_ft), length_ft), abs=0.001)


def test_the_quadratic_and_its_deviation_agree_with_polyfit():
    x, levels_db = np.log10(OFFSETS_FT), np.array([10.0, 9, 2, -5, -19])
    (c, b, a), (squares,), *_ = np.polyfit(x, levels_db, 2, full=True)
    fit = Regression.of(points(dict(zip(OFFSETS_FT, levels_db, strict=True)).get)).fits["quadratic"][10]
    assert (fit.a, fit.b, fit.c, fit.deviation_db) == pytest.approx((a, b, c, math.sqrt(squares / 2)))


def test_curves_that_bend_upwards_fall_back_to_a_line():
    levels_db = np.array([10.0, 0, -7, -11, -12])
    b, a = np.polyfit(np.log10(OFFSETS_FT), levels_db, 1)
    for fits in Regression.of(points(dict(zip(OFFSETS_FT, levels_db, strict=True)).get)).fits.values():
        assert (fits[10].a, fits[10].b, fits[10].c) == pytest.approx((a, b, 0))


def test_the_physical_model_recovers_spreading_and_damping_from_two_depths():
    def at(depth_ft):
        return points(lambda x: 30 - 15 * math.log10(r := math.hypot(x, depth_ft)) - 0.02 * r, depth_ft)

    fit = Regression.of(at(80) + at(120)).fits["physical"][10]
    assert (fit.a, fit.b, fit.c) == pytest.approx((30, -15, -0.02))


def test_two_offsets_give_a_line_without_a_deviation():
    fit = Regression.of(points(inverse_distance(), offsets_ft=(30, 90))).fits["quadratic"][10]
    assert (fit.b, fit.c, fit.deviation_db) == (pytest.approx(-20), 0, None)


def test_one_offset_is_refused_however_many_boreholes_have_it():
    with pytest.raises(AnalysisError, match="one offset only"):
        site_regression(points(abs, offsets_ft=[50]) + points(abs, borehole="b", offsets_ft=[51]))


def test_unreliable_bands_and_indoor_sensors_stay_out_of_the_curve():
    noisy = PointResponse(Position("a", 0, 800), {}, {10.0: 0.0})
    indoors = PointResponse(Position("a", 0, 70, building="lab"), {10.0: 0.0}, {})
    fit = Regression.of([*points(inverse_distance()), noisy, indoors]).fits["quadratic"][10]
    assert (fit.points, fit.farthest_ft, fit.b) == (5, 400, pytest.approx(-20))


def test_boreholes_are_regressed_alone_and_together():
    tests = BoreholeTests(points(inverse_distance(100, 3), 100) + points(inverse_distance(100, -1), 100, "b"))
    estimate, true_db = (
        tests.estimate(SurfacePoint(10, 100), 380, None),
        closed_form_db(math.hypot(10, 100), 380),
    )
    assert estimate.method == "physical"
    assert estimate.lsr_db[10] == pytest.approx(true_db + 1)
    assert [each[10] - true_db for each in estimate.by_borehole_db.values()] == pytest.approx([3, -1])
    assert estimate.deviation_db[10] == pytest.approx(4 / math.sqrt(2))
    assert not estimate.cautions
    assert tests.estimate(SurfacePoint(25, 100), 380, None).method == "quadratic"


def test_a_curve_is_not_trusted_far_from_its_data():
    tests = BoreholeTests(points(inverse_distance(100), 100))
    near, far, deep = (
        tests.estimate(SurfacePoint(*each), 380, None) for each in ((500, 100), (700, 100), (0, 200))
    )
    assert near.lsr_db and any("extrapolated" in caution for caution in near.cautions)
    assert not far.lsr_db
    assert deep.lsr_db[10] == pytest.approx(closed_form_db(100, 380))
    assert any("tested depth of 100 ft" in caution for caution in deep.cautions)


def line(along_ft):
    return [PointResponse(Position("a", 0, 40, x), {10.0: inverse_distance(40)(x)}, {}) for x in along_ft]


@pytest.mark.parametrize(
    "along_ft",
    [np.arange(-300, 301, 20), [*range(-180, -20, 20), *range(-20, 40, 10), *range(40, 181, 20), 0]],
)
def test_the_sum_over_a_line_of_impacts_has_the_same_closed_form(along_ft):
    (total,) = line_sums(line(along_ft), 380)
    assert (total.impacts, total.length_ft) == (
        len({x for x in along_ft if abs(x) <= 190}),
        pytest.approx(380),
    )
    assert total.lsr_db[10] == pytest.approx(closed_form_db(40, 380), abs=0.05)


@pytest.mark.parametrize(("noisy", "has_value"), [(0, True), (9, False)])
def test_a_sum_survives_noise_only_in_impacts_that_hardly_count(noisy, has_value):
    impacts = line(range(-180, 181, 20))
    impacts[noisy] = replace(impacts[noisy], psr_db={}, unreliable_db=impacts[noisy].psr_db)
    assert (10 in line_sums(impacts, 380)[0].lsr_db) == has_value


def test_building_response_is_basement_less_surface():
    def basement(name, offset_ft, level_db):
        return PointResponse(Position("a", 0, offset_ft, building=name), {10.0: level_db}, {})

    surface = points(inverse_distance())
    responses = building_responses_db(
        [*surface, basement("beside", 100, -47), basement("between", 10**1.5, -33)]
    )
    assert responses == {"beside": {10: pytest.approx(-7)}, "between": {10: pytest.approx(-3)}}
