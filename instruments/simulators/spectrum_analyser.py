"""A swept spectrum analyser with a Gaussian resolution filter."""

import numpy as np

from instruments.roles.meters import Spectrum, SpectrumAnalyser, TracePlan
from instruments.simulators.common import SimulatedSource
from instruments.simulators.signals import Feed
from instruments.simulators.world import World

THERMAL_W_HZ = 4.0e-21  # kT at 290 K
NOISE_BANDWIDTH = 1.0645  # of a Gaussian filter, in units of its −3 dB width


class SimulatedSpectrumAnalyser(SimulatedSource, SpectrumAnalyser):
    model = "spectrum analyser"

    def __init__(self, world: World, feed: Feed, *, noise_figure_db: float = 24.0) -> None:
        super().__init__(world, max_power_dbm=0)
        self.feed, self.noise_figure_db = feed, noise_figure_db

    def trace(self, plan: TracePlan) -> Spectrum:
        narrowest_hz = min(plan.rbw_hz, plan.vbw_hz)
        time_s = plan.sweep_time_s or max(2.5 * plan.span_hz / (plan.rbw_hz * narrowest_hz), 1e-3)
        self.world.wait(time_s)
        signal, f = self.feed(), plan.centre_hz + plan.span_hz * np.linspace(-0.5, 0.5, plan.points)
        widening = np.hypot(1, 2 * np.log(2) / np.pi * plan.span_hz / (time_s * plan.rbw_hz**2))
        offset_hz = np.abs(f[:, None] - signal.frequency_hz)
        if plan.detector == "peak":
            offset_hz = np.maximum(offset_hz - plan.span_hz / (plan.points - 1) / 2, 0)
        lines_w = 0.5 ** ((2 * offset_hz / (plan.rbw_hz * widening)) ** 2) @ signal.power_w / widening
        own_w_hz = THERMAL_W_HZ * 10 ** ((self.noise_figure_db + plan.attenuation_db) / 10)
        noise_w = (signal.noise_w_hz + own_w_hz) * NOISE_BANDWIDTH * plan.rbw_hz
        if signal.phase_noise:
            beside_hz = np.maximum(np.abs(f[:, None] - signal.frequency_hz), plan.rbw_hz)
            noise_w = noise_w + signal.phase_noise(beside_hz) @ signal.power_w * NOISE_BANDWIDTH * plan.rbw_hz
        looks = plan.rbw_hz / narrowest_hz  # independent values that the video filter averages
        seen_w = noise_w * self.world.rng.noncentral_chisquare(2 * looks, 2 * looks * lines_w / noise_w)
        return Spectrum(f, 10 * np.log10(seen_w / (2 * looks) / 1e-3), plan.rbw_hz, time_s)
