"""Draws a satellite's orbit, and finds where the satellite is at a later time."""

from math import pi, radians
from random import Random
from typing import Any

from sgp4 import ext
from sgp4.model import WGS72, WGS72OLD, WGS84, Satrec

MINUTES_A_DAY = 1440
# For each kind of orbit: its share, its range of turns in a day, and its range of eccentricity.
ORBITS = {
    "low": (70, (13, 16.4), (0, 0.02)),
    "stretched": (8, (5, 14), (0, 0.35)),
    "navigation": (5, (1.6, 2.3), (0, 0.05)),
    "geostationary": (9, (0.75, 1.25), (0, 0.01)),
    "Molniya": (5, (1.85, 2.15), (0.45, 0.76)),
    "any": (3, (0.2, 17.5), (0, 0.99)),
}
KINDS, SHARES = list(ORBITS), [share for share, _, _ in ORBITS.values()]
SPECIAL_TILTS = [0, 0.01, 63.435, 90, 179, 180]


def satellite(draw: Random) -> Any:
    kind = draw.choices(KINDS, SHARES)[0]
    _, turns, eccentricities = ORBITS[kind]
    eccentricity = 0.0 if draw.random() < 0.02 else draw.uniform(*eccentricities)
    tilt = draw.uniform(0, 15 if kind == "geostationary" else 110)
    if draw.random() < 0.05:
        tilt = draw.choice(SPECIAL_TILTS)
    drag = draw.expovariate(5000) * (100 if draw.random() < 0.03 else 1)
    perigee, anomaly, node = (draw.uniform(0, 2 * pi) for _ in range(3))
    motion = draw.uniform(*turns) * 2 * pi / MINUTES_A_DAY
    gravity = draw.choices([WGS72, WGS84, WGS72OLD], [18, 1, 1])[0]
    mode, epoch = "i" if draw.random() < 0.9 else "a", draw.uniform(3000, 30_000)
    record = Satrec()
    elements = eccentricity, perigee, radians(tilt), anomaly, motion, node
    record.sgp4init(gravity, mode, draw.randrange(100_000), epoch, drag, 0.0, 0.0, *elements)
    return record


def run(number: int) -> object:
    draw = Random(number)
    record = satellite(draw)
    minutes = 0.0 if draw.random() < 0.05 else draw.expovariate(1 / 2000) * draw.choice([1, 1, -1])
    error, position, velocity = record.sgp4_tsince(minutes)
    results = [error, position, velocity, record.epochyr, record.epochdays]
    if draw.random() < 0.1:
        results.append(record.sgp4_tsince(minutes + draw.uniform(-1000, 1000)))
    if not error and draw.random() < 0.1:
        results.append(ext.rv2coe(position, velocity, record.mu))
    return results
