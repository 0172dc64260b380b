"""A swept spectrum analyser with a Gaussian resolution filter."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from instruments.roles.meters import Spectrum, SpectrumAnalyser, TracePlan
from instruments.simulators.common import SimulatedSource
from instruments.simulators.signals import Feed, Signal
from instruments.simulators.world import Array, World

THERMAL_W_HZ = 4.0e-21  # kT at 290 K
NOISE_BANDWIDTH = 1.0645  # of a Gaussian filter, in units of its −3 dB width
COUPLING = 2.5  # an automatic sweep takes this many times span/(RBW·VBW)
CALIBRATED_AT_DBM = -10.0


def _watts(level_dbm: float) -> float:
    return float(1e-3 * 10 ** (level_dbm / 10))


@dataclass(frozen=True)
class Mixer:
    """The first mixer. Its levels are those behind the input attenuator, and None is a perfectly linear one."""

    third_intercept_dbm: float | None = None  # it compresses by 1 dB at 10 dB below this
    second_intercept_dbm: float | None = None  # of the second harmonic
    phase: float = 0.0  # of its own products against those that arrive
    if_hz: float | None = (
        None  # given, there is no preselector; the oscillator runs above the tuned frequency
    )
    image_loss_db: float = 1.0

    def convert(self, signal: Signal, attenuation_db: float) -> Signal:
        """The lines that reach the IF, by the frequency and the input level at which they are shown."""
        f, power_w, gain = signal.frequency_hz, signal.power_w, 1.0
        strong = [(f[i], power_w[i]) for i in np.argsort(-power_w)[:3]]
        products = []
        if self.second_intercept_dbm is not None:
            second_w = _watts(self.second_intercept_dbm + attenuation_db)
            products += [(2 * hz, w**2 / second_w) for hz, w in strong]
        if self.third_intercept_dbm is not None:
            third_w = _watts(self.third_intercept_dbm + attenuation_db)
            products += [(3 * hz, w**3 / (3 * third_w) ** 2) for hz, w in strong]
            products += [(2 * a - b, v**2 * w / third_w**2) for a, v in strong for b, w in strong if a != b]
            gain = 1 / (1 + 2.59 * power_w.sum() / third_w)
        wave = np.sqrt(power_w).astype(complex)
        for hz, w in products:
            if not (np.abs(f - hz) < 0.01).any():
                f, wave = np.append(f, hz), np.append(wave, 0)
            wave[np.argmin(np.abs(f - hz))] += np.sqrt(w) * np.exp(1j * self.phase)
        power_w = gain * np.abs(wave) ** 2 if products else power_w
        if self.if_hz:
            f = np.r_[f, f - 2 * self.if_hz]
            power_w = np.r_[power_w, power_w * 10 ** (-self.image_loss_db / 10)]
        return replace(signal, frequency_hz=f, power_w=power_w)


@dataclass(frozen=True)
class Scales:
    """The errors of one analyser's two axes."""

    timebase: float = 0.0  # this and the next two are relative
    span: float = 0.0
    rbw: float = 0.0
    centring: float = 0.0  # of the filter, in units of its width
    gain_db: Callable[[Array], Array] = np.zeros_like  # over frequency
    slope: float = 0.0  # of the logarithmic scale, in dB per dB
    scatter_db: float = 0.0


class SimulatedSpectrumAnalyser(SimulatedSource, SpectrumAnalyser):
    """With no options it has only noise, a finite resolution, and the loss of a fast sweep.

    `video` adds the beats between close lines and the lag of the video filter. `tracking` gives the power gain
    from the tracking generator to the input, over frequency.
    """

    model = "spectrum analyser"

    def __init__(
        self,
        world: World,
        feed: Feed,
        *,
        noise_figure_db: float = 24.0,
        mixer: Mixer | None = None,
        scales: Scales | None = None,
        video: bool = False,
        tracking: Callable[[Array], Array] | None = None,
    ) -> None:
        super().__init__(world, max_power_dbm=0)
        self.feed, self.noise_figure_db = feed, noise_figure_db
        self.mixer, self.scales = mixer or Mixer(), scales or Scales()
        self.video, self.tracking = video, tracking

    def trace(self, plan: TracePlan) -> Spectrum:
        narrowest_hz = min(plan.rbw_hz, plan.vbw_hz)
        coupled_s = COUPLING * plan.span_hz / (plan.rbw_hz * narrowest_hz)
        time_s = plan.sweep_time_s or max(coupled_s, 1e-3)
        self.world.wait(time_s)
        signal, scales = self.mixer.convert(self.feed(), plan.attenuation_db), self.scales
        across_hz, rbw_hz = plan.span_hz * np.linspace(-0.5, 0.5, plan.points), plan.rbw_hz * (1 + scales.rbw)
        f = plan.centre_hz * (1 + scales.timebase) + across_hz * (1 + scales.span) + scales.centring * rbw_hz
        lines_w = self._lines_w(signal, f, replace(plan, rbw_hz=rbw_hz), time_s)
        if self.tracking and self.power_w:
            driven_w = self.power_w * self.tracking(f)
            if self.mixer.third_intercept_dbm is not None:
                driven_w /= 1 + 2.59 * driven_w / _watts(self.mixer.third_intercept_dbm + plan.attenuation_db)
            lines_w = lines_w + driven_w
        if self.video and time_s < coupled_s:
            # The analyser is calibrated at its automatic speed, so only the lag beyond that shows.
            lag = (plan.points - 1) / (2 * np.pi * plan.vbw_hz) * (1 / time_s - 1 / coupled_s)
            response = -np.expm1(-1 / lag) * np.exp(-np.arange(plan.points) / lag)
            lines_w = np.maximum(lines_w[0] + np.convolve(lines_w - lines_w[0], response)[: plan.points], 0)
        own_w_hz = THERMAL_W_HZ * 10 ** ((self.noise_figure_db + plan.attenuation_db) / 10)
        noise_w = (signal.noise_w_hz + own_w_hz) * NOISE_BANDWIDTH * rbw_hz
        if signal.phase_noise:
            beside_hz = np.maximum(np.abs(f[:, None] - signal.frequency_hz), rbw_hz)
            noise_w = noise_w + signal.phase_noise(beside_hz) @ signal.power_w * NOISE_BANDWIDTH * rbw_hz
        looks = plan.rbw_hz / narrowest_hz  # independent values that the video filter averages
        seen_w = noise_w * self.world.rng.noncentral_chisquare(2 * looks, 2 * looks * lines_w / noise_w)
        level_dbm = 10 * np.log10(seen_w / (2 * looks) / 1e-3)
        level_dbm += scales.gain_db(f) + scales.slope * (level_dbm - CALIBRATED_AT_DBM)
        if scales.scatter_db:
            level_dbm += self.world.rng.normal(0, scales.scatter_db, plan.points)
        return Spectrum(plan.centre_hz + across_hz, level_dbm, plan.rbw_hz, time_s)

    def _lines_w(self, signal: Signal, f: Array, plan: TracePlan, time_s: float) -> Array:
        widening = np.hypot(1, 2 * np.log(2) / np.pi * plan.span_hz / (time_s * plan.rbw_hz**2))
        offset_hz = np.abs(f[:, None] - signal.frequency_hz)
        if plan.detector == "peak":
            offset_hz = np.maximum(offset_hz - abs(f[1] - f[0]) / 2, 0)
        passed = np.exp2(-((2 * offset_hz / (plan.rbw_hz * widening)) ** 2)) / widening
        mean_w = passed @ signal.power_w
        if not self.video or plan.detector != "peak":
            return mean_w
        # Lines within the filter beat. The detector holds their crest, as far as the video filter lets it through.
        crest_w = (np.sqrt(passed) @ np.sqrt(signal.power_w)) ** 2
        return mean_w + (crest_w - mean_w) * min(1.0, plan.vbw_hz / plan.rbw_hz)
