"""Made-up shot gathers, whose first breaks are known."""

import struct
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats

_SOUND = 340.0  # m/s


class Gather(NamedTuple):
    traces: Floats
    interval: float
    start: float
    source: float
    receivers: Floats
    breaks: Floats


@dataclass(frozen=True)
class Site:
    """Level layers under a hammer. The amplitudes are shares of a first arrival's.

    noise: on the furthest trace. air: beside the shot. footstep: somewhere along the spread.
    build_up: 0 for a sharp onset, 1 for a gentle one.
    statics: the scatter, in seconds, of the delays under the geophones.
    """

    velocities: tuple[float, ...] = (450.0, 2200.0)
    thicknesses: tuple[float, ...] = (5.0,)
    period: float = 0.016
    noise: float = 0.1
    air: float = 0.1
    footstep: float = 0.0
    build_up: float = 0.5
    statics: float = 0.0

    def branches(self, offsets: Floats) -> Floats:
        """The direct wave's times, then each head wave's."""
        slowness = 1 / np.array(self.velocities)
        vertical = np.sqrt(np.tril(slowness[:-1] ** 2 - slowness[:, None] ** 2, -1))
        return slowness[:, None] * offsets + (2 * vertical @ self.thicknesses)[:, None]


def shoot_gather(
    site: Site,
    source: float,
    receivers: Floats,
    rng: np.random.Generator,
    interval: float = 0.00025,
    start: float = 0.0,
    duration: float = 0.3,
) -> Gather:
    """Weak head waves ahead of a stronger direct wave and ground roll, with sound and noise."""
    time = start + interval * np.arange(round(duration / interval))
    offsets = np.abs(receivers - source)
    far = offsets / offsets.max()
    delays = site.statics * rng.normal(size=len(offsets)) * np.minimum(1, 10 * far)
    branches = np.maximum(site.branches(offsets) + delays, offsets / max(site.velocities))
    breaks = branches.min(axis=0)
    period = site.period * (0.7 + 0.6 * np.sqrt(far))  # The ground takes the high notes first.

    def wave(arrivals: Floats, periods: Floats) -> Floats:
        """Berlage's wavelet, with a first swing of about 1."""
        cycles = np.maximum(time - arrivals[:, None], 0) / periods[:, None]
        envelope = (4 * cycles) ** site.build_up * np.exp(-1.8 * (cycles - 0.25))
        return envelope * np.sin(2 * np.pi * cycles)

    traces = np.zeros((len(offsets), len(time)))
    for layer, arrivals in enumerate(branches):
        lateness = (arrivals - breaks) / site.period
        strength = 3.0 ** -(layer - branches.argmin(axis=0)) * np.exp(-lateness / 8)
        traces += strength[:, None] * wave(arrivals, period)
    for lag in rng.uniform(0.4, 5, 6):
        traces += rng.normal(0, 1.2) * wave(breaks + lag * period * (1 + 0.3 * far), period)
    for slower in (1.7, 2.0, 2.5):
        ground_roll = wave(slower * branches[0] + period / 3, slower * period)
        traces += rng.normal(0, 4) * (1 + 4 * far[:, None]) * ground_roll
    traces += site.air * wave(offsets / _SOUND, np.full(len(offsets), 0.003))

    frequencies = np.fft.rfftfreq(len(time), interval) * site.period
    spectrum = 1 / (1 + (frequencies / rng.uniform(0.4, 2)) ** 2) + 0.03
    noise = np.fft.irfft(np.fft.rfft(rng.normal(size=traces.shape)) * spectrum, len(time))
    loudness = 1 / (0.03 + far) ** 1.5
    level = site.noise * loudness.min() * rng.lognormal(0, 0.4, len(offsets))
    traces = loudness[:, None] * traces + (level / noise.std(axis=1))[:, None] * noise
    if site.footstep:
        walker = rng.integers(len(receivers))
        away = np.abs(receivers - receivers[walker])
        heard = rng.uniform(0, 0.8) * breaks[walker] + away / site.velocities[0]
        fading = site.footstep * loudness[walker] * np.exp(-10 * away / np.ptp(receivers))
        traces += fading[:, None] * wave(heard, np.full(len(away), site.period / 2))
    traces = traces.clip(-150, 150) * rng.choice([-1, 1])  # The nearest traces overflow.
    return Gather(traces, interval, start, source, receivers, breaks)


def random_gather(seed: int, noise: float, channels: int | None = None) -> Gather:
    """Any of the sites, spreads and seismograph settings that a crew might meet."""
    rng = np.random.default_rng(seed)
    spacing = rng.choice([1.0, 2.0, 3.0, 5.0])
    receivers = spacing * np.arange(channels or rng.choice([24, 48]))
    soil = rng.uniform(180, 700)
    velocities = soil, soil * rng.uniform(1.8, 3), rng.uniform(2400, 4500)
    site = Site(
        velocities=velocities,
        thicknesses=(spacing * rng.uniform(0.4, 2), spacing * rng.uniform(0.5, 4)),
        period=rng.uniform(0.008, 0.016) * spacing**0.4,
        noise=noise,
        air=rng.uniform(0, 0.4),
        footstep=rng.choice([0, 2 * noise]),
        build_up=rng.uniform(0, 1),
        statics=rng.uniform(0, 0.0008),
    )
    source = spacing * rng.choice([-4, -0.5, 0, 5.5, 11.5, 17, len(receivers)])
    interval, start = rng.choice([0.000125, 0.00025, 0.0005]), rng.choice([0, 0, -0.01, -0.05])
    return shoot_gather(site, source, receivers, rng, interval, start, 0.4)


def seg2_bytes(gather: Gather, **keys: object) -> bytes:
    """A SEG-2 file (Pullan 1990) of 32-bit floats. `keys` add to every trace's, or replace them."""

    def strings(values: dict[str, object]) -> bytes:
        texts = [f"{key} {value}\0".encode() for key, value in values.items() if value is not None]
        block = b"".join(struct.pack("<H", len(text) + 2) + text for text in texts)
        return block + bytes(4 + -len(block) % 4)

    blocks = []
    for channel, (x, trace) in enumerate(zip(gather.receivers, gather.traces, strict=True), 1):
        usual = {"CHANNEL_NUMBER": channel, "SAMPLE_INTERVAL": gather.interval}
        usual |= {"DELAY": gather.start, "SOURCE_LOCATION": gather.source, "RECEIVER_LOCATION": x}
        text = strings(usual | keys)
        head = struct.pack("<HHLLB19x", 0x4422, 32 + len(text), 4 * len(trace), len(trace), 4)
        blocks.append(head + text + trace.astype("<f4").tobytes())
    count, text = len(blocks), strings({"COMPANY": "made up", "UNITS": "METERS"})
    head = struct.pack("<4H6B18x", 0x3A55, 1, 4 * count, count, 1, 0, 0, 1, 10, 0)
    places = np.cumsum([len(head) + 4 * count + len(text), *map(len, blocks[:-1])])
    return head + places.astype("<u4").tobytes() + text + b"".join(blocks)
