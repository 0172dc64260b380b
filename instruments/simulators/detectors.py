"""A bank of square-law detectors on the arms of a junction."""

from collections.abc import Callable, Mapping, Sequence

from pydantic import Field

from instruments.roles.detectors import PowerDetectors
from instruments.simulators.bench import Settings
from instruments.simulators.common import Simulated
from instruments.simulators.world import World


class DetectorSettings(Settings):
    gain_spread: float = Field(0.1, ge=0, le=0.3)  # between detectors
    relative_noise: float = Field(5e-4, ge=0)
    noise_w: float = Field(2e-9, ge=0)
    full_scale_w: float = Field(0.1, gt=0)  # a detector reads no more than this
    dead: tuple[str, ...] = ()  # detectors that read only their noise


IDEAL_DETECTORS = {"gain_spread": 0, "relative_noise": 0, "noise_w": 0}


def detectors_at_snr(snr_db: float) -> dict[str, float]:
    """Settings under which each reading is that far above its noise."""
    return {"relative_noise": 10 ** (-snr_db / 20), "noise_w": 0}


class SimulatedDetectors(Simulated, PowerDetectors):
    model = "power detectors"

    def __init__(
        self,
        world: World,
        settings: DetectorSettings,
        names: Sequence[str],
        powers_w: Callable[[], Mapping[str, float]],
    ) -> None:
        """`powers_w` gives the power that reaches each detector now."""
        super().__init__(world)
        self.settings, self.powers_w = settings, powers_w
        self.gains = {name: 1 + settings.gain_spread * world.build.uniform(-1, 1) for name in names}

    def read_powers(self) -> dict[str, float]:
        self.world.wait(0.01)
        settings, normal, readings = self.settings, self.world.rng.standard_normal, {}
        for name, power_w in self.powers_w().items():
            seen_w = 0.0 if name in settings.dead else self.gains[name] * power_w
            seen_w = seen_w * (1 + settings.relative_noise * normal()) + settings.noise_w * normal()
            readings[name] = float(min(seen_w, settings.full_scale_w))
        return readings
