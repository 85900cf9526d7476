import math
from dataclasses import replace

import numpy as np
import pyprop8
import pytest
from scipy import optimize

from groundwatch.predict.soil.profile import Layer, Profile
from groundwatch.predict.soil.wavenumbers import receptance

LAYERED = Profile(
    (
        Layer(4, 160, 350, 1750, 15),
        Layer(7, 320, 1500, 1900, 20),
        Layer(5, 240, 1450, 1850, 25),
        Layer(math.inf, 600, 1900, 2150, 40),
    )
)
OFFSETS_M = np.array([3.0, 15, 60, 200, 610])


def half_space(poisson, q=50):
    return Profile((Layer(math.inf, 300, 300 * math.sqrt((2 - 2 * poisson) / (1 - 2 * poisson)), 2000, q),))


def decibels_apart(first, second):
    return np.abs(20 * np.log10(np.abs(first / second))).max()


@pytest.mark.parametrize("poisson", [0.1, 0.3, 0.49])
@pytest.mark.parametrize("depth_m", [0, 0.5, 10, 35])
def test_at_low_frequency_a_half_space_follows_mindlin(poisson, depth_m):
    offsets_m = np.array([0.0 if depth_m else 1.0, 5, 20, 80])
    slant_m = np.hypot(offsets_m, depth_m)
    static = (2 * (1 - poisson) / slant_m + depth_m**2 / slant_m**3) / (4 * math.pi * 2000 * 300**2)
    response, _ = receptance(half_space(poisson), depth_m, offsets_m, 0.02)
    assert decibels_apart(response, static) < 0.02
    assert (response.real > 0).all()


@pytest.mark.parametrize("poisson", [0.25, 0.45])
def test_far_away_a_half_space_carries_a_damped_rayleigh_wave(poisson):
    ratio = (1 - 2 * poisson) / (2 - 2 * poisson)
    root = optimize.brentq(lambda x: (2 - x) ** 2 - 4 * math.sqrt((1 - x) * (1 - ratio * x)), 0.1, 1)
    rayleigh_m_s, omega, q = 300 * math.sqrt(root), 2 * math.pi * 40, 200
    offsets_m = np.arange(150.0, 400)
    response, _ = receptance(half_space(poisson, q), 1, offsets_m, 40)
    wavenumber = -np.polyfit(offsets_m, np.unwrap(np.angle(response)), 1)[0]
    decay = -np.polyfit(offsets_m, np.log(np.abs(response) * np.sqrt(offsets_m)), 1)[0]
    assert omega / wavenumber == pytest.approx(rayleigh_m_s, rel=1e-4)
    assert decay == pytest.approx(omega / (2 * q * rayleigh_m_s), rel=0.02)


@pytest.mark.parametrize("frequency_hz", [3, 25, 170])
@pytest.mark.parametrize("depth_m", [0, 4, 9, 30])
class TestNothingChanges:
    def test_when_layers_are_split(self, frequency_hz, depth_m):
        top, second, third, bottom = LAYERED.layers
        parts = (replace(second, thickness_m=2.5), replace(second, thickness_m=4.5))
        split = Profile((top, *parts, third, replace(bottom, thickness_m=900), bottom))
        whole, error = receptance(LAYERED, depth_m, OFFSETS_M, frequency_hz)
        assert (np.abs(receptance(split, depth_m, OFFSETS_M, frequency_hz)[0] - whole) < error).all()

    def test_when_the_wavenumber_step_is_halved(self, frequency_hz, depth_m):
        usual, error = receptance(LAYERED, depth_m, OFFSETS_M, frequency_hz)
        finer, _ = receptance(LAYERED, depth_m, OFFSETS_M, frequency_hz, step_scale=0.5)
        assert (np.abs(finer - usual) < error).all()
        assert decibels_apart(finer, usual) < 0.001

    def test_when_a_receiver_is_computed_alone(self, frequency_hz, depth_m):
        together, error = receptance(LAYERED, depth_m, OFFSETS_M, frequency_hz)
        alone = [receptance(LAYERED, depth_m, np.array([x]), frequency_hz)[0][0] for x in OFFSETS_M]
        assert (np.abs(alone - together) < error).all()


def test_nearly_undamped_modes_are_resolved():
    elastic = Profile(tuple(replace(layer, q=1e6) for layer in LAYERED.layers))
    usual, _ = receptance(elastic, 9, OFFSETS_M, 60)
    assert decibels_apart(receptance(elastic, 9, OFFSETS_M, 60, step_scale=0.37)[0], usual) < 0.001


@pytest.mark.parametrize(("frequency_hz", "depth_m"), [(4, 30), (16, 9), (50, 13), (125, 30)])
def test_layered_soil_agrees_with_pyprop8(frequency_hz, depth_m):
    # pyprop8 is elastic. With one q throughout, damping equals a complex frequency and a constant factor.
    q, omega, offsets_m = 15, 2 * math.pi * frequency_hz, np.array([8.0, 30, 90])
    profile = Profile(tuple(replace(layer, q=q) for layer in LAYERED.layers))
    damping = 1 + 1j / q
    # Its own units are km, km/s and g/cm³. Any consistent set will do: here m, km/s, g/cm³, ms and GPa.
    model = pyprop8.LayeredStructureModel(
        [(x.thickness_m, x.vp_m_s / 1e3, x.vs_m_s / 1e3, x.density_kg_m3 / 1e3) for x in profile.layers]
    )
    source = pyprop8.PointSource(0, 0, depth_m, np.zeros((3, 3)), np.array([[0.0], [0.0], [1.0]]), 0)
    spectra = pyprop8.compute_spectra(
        model,
        source,
        pyprop8.ListOfReceivers(offsets_m, np.zeros(3), depth=0),
        np.array([omega / 1e3 / np.sqrt(damping)]),
        show_progress=False,
        stencil_kwargs={"kmin": 0, "kmax": omega / 200 + 14 / depth_m, "nk": 3000},
    )
    response, _ = receptance(profile, depth_m, offsets_m, frequency_hz)
    assert response == pytest.approx(spectra[:, 2] / damping / 1e9, rel=0.005, abs=0)
