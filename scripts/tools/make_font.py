"""Makes assets/sounds.sf3, the built-in sounds, from Fluid (R3).

    make_font.py FluidR3_GM.sf2 assets/sounds.sf3

It keeps the General MIDI programs and the main drum kits, one side of each stereo pair, and a sample to about every
seven keys, in Vorbis. It needs `oggenc` (Debian's vorbis-tools); the source is Debian's fluid-soundfont-gm.
"""

from __future__ import annotations

import array
import itertools
import struct
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

SENDS = (15, 16)
KITS = {0, 8, 16, 24, 25, 32, 40, 48}
WIDEST_ZONE = 7
LONGEST_LEAD_IN = 256
QUALITY = "3"
PAN, INSTRUMENT, KEYS, VELOCITIES, ATTENUATION, SAMPLE, MODE, SCALE_TUNING, ROOT = 17, 41, 43, 44, 48, 53, 54, 56, 58
ALL = 127 << 8
LEFT, RIGHT = 4, 2
# 3 dB, in the format's steps of 0.04 dB.
ONE_SIDE = 75
CREDIT = b"From Fluid (R3), copyright 2000-2002, 2008 Frank Wen; MIT licence\0"

Row = tuple[Any, ...]


class Zone(NamedTuple):
    generators: dict[int, int]
    modulators: bytes

    def keys(self) -> tuple[int, int]:
        high, low = divmod(self.generators.get(KEYS, ALL), 256)
        return low, high


def chunks(data: bytes) -> dict[bytes, bytes]:
    found: dict[bytes, bytes] = {}
    at = 0
    while at < len(data):
        name, size = struct.unpack_from("<4sI", data, at)
        body = data[at + 8 : at + 8 + size]
        found.update(chunks(body[4:]) if name in (b"RIFF", b"LIST") else {name: body})
        at += 8 + size + size % 2
    return found


def chunk(name: bytes, body: bytes) -> bytes:
    body += b"\0" * (len(body) % 2)
    return name + struct.pack("<I", len(body)) + body


def read_zones(font: dict[bytes, bytes], level: bytes, starts: list[int]) -> list[list[Zone]]:
    bags, generators = (list(struct.iter_unpack(form, font[level + name])) for name, form in [(b"bag", "<HH"), (b"gen", "<Hh")])
    zones = [
        Zone(dict(generators[own[0] : after[0]]), font[level + b"mod"][10 * own[1] : 10 * after[1]])
        for own, after in itertools.pairwise(bags)
    ]
    return [zones[start:end] for start, end in itertools.pairwise(starts)]


def write_zones(level: bytes, owners: list[list[Zone]]) -> tuple[list[int], bytes]:
    """Each owner's first zone, and the three tables."""
    starts, bags, generators, modulators = [], b"", b"", b""
    order = {KEYS: -2, VELOCITIES: -1, INSTRUMENT: 99, SAMPLE: 99}
    for zones in [*owners, [Zone({0: 0}, bytes(10))]]:
        starts.append(len(bags) // 4)
        for zone in zones:
            bags += struct.pack("<HH", len(generators) // 4, len(modulators) // 10)
            zone.generators.update({send: 0 for send in SENDS if send in zone.generators})
            pairs = sorted(zone.generators.items(), key=lambda pair: order.get(pair[0], pair[0]))
            generators += b"".join(struct.pack("<Hh", *pair) for pair in pairs)
            modulators += zone.modulators
    return starts, chunk(level + b"bag", bags) + chunk(level + b"mod", modulators) + chunk(level + b"gen", generators)


def in_mono(zones: list[Zone], shared: dict[int, int], samples: list[Row]) -> list[Zone]:
    """One side of a pair stands for both, so all else is turned down to match."""

    def place(zone: Zone, side: int) -> Row:
        return zone.keys(), zone.generators.get(VELOCITIES), samples[zone.generators[SAMPLE]][9] == side

    lefts, rights = ({place(zone, side): zone for zone in zones if place(zone, side)[2]} for side in (LEFT, RIGHT))
    kept = []
    for zone in (zone for zone in zones if place(zone, RIGHT) not in lefts):
        own, partner = {**shared, **zone.generators}, rights.get(place(zone, LEFT))
        if partner:
            zone.generators[PAN] = (own.get(PAN, 0) + partner.generators.get(PAN, 0)) // 2
        else:
            zone.generators[ATTENUATION] = own.get(ATTENUATION, 0) + ONE_SIDE
        kept.append(zone)
    return kept


def thinned(zones: list[Zone], samples: list[Row]) -> list[Zone]:
    def root(zone: Zone) -> int:
        return zone.generators.get(ROOT, int(samples[zone.generators[SAMPLE]][6]))

    # Zones that follow one another on the keyboard, at the same velocities, are a layer.
    layers: list[list[Zone]] = []
    for zone in sorted(zones, key=Zone.keys):
        alike = (layer for layer in layers if layer[-1].generators.get(VELOCITIES) == zone.generators.get(VELOCITIES))
        follows = (layer for layer in alike if layer[-1].keys()[1] + 1 == zone.keys()[0])
        if (followed := next(follows, None)) is None:
            layers.append([zone])
        else:
            followed.append(zone)
    kept = []
    for layer in layers:
        while layer:
            group = list(itertools.takewhile(lambda zone: abs(root(zone) - root(layer[0])) < WIDEST_ZONE, layer))  # noqa: B023
            chosen, layer = group[len(group) // 2], layer[len(group) :]
            chosen.generators[KEYS] = group[0].keys()[0] | group[-1].keys()[1] << 8
            kept.append(chosen)
    return kept


def stretch_to_all_keys(zones: list[Zone]) -> None:
    """An instrument is not silent outside its natural range."""
    lowest, highest = min(zone.keys()[0] for zone in zones), max(zone.keys()[1] for zone in zones)
    for zone in zones:
        low, high = zone.keys()
        zone.generators[KEYS] = (0 if low == lowest else low) | (127 if high == highest else high) << 8


def lead_in(data: bytes) -> int:
    """The frames of near silence before the sound starts, which would make its notes late."""
    opening = [abs(frame) for frame in array.array("h", data[:4000])]
    threshold = 0.05 * max(opening)
    return max(next(index for index, frame in enumerate(opening) if frame >= threshold) - 16, 0)


def vorbis(data: bytes, rate: int) -> bytes:
    # A little quieter, since a decoded peak can be higher than the original.
    quieter = array.array("h", (round(sample * 0.85) for sample in array.array("h", data)))
    command = ["oggenc", "-Q", "-r", "-C", "1", "-R", str(rate), "-q", QUALITY, "--serial", "1", "-"]
    return subprocess.run(command, input=quieter.tobytes(), capture_output=True, check=True).stdout


def main(source: str, target: str) -> None:
    font = chunks(Path(source).read_bytes())
    forms = {b"phdr": "<20sHHHIII", b"inst": "<20sH", b"shdr": "<20sIIIIIBbHH"}
    headers, names, samples = (list(struct.iter_unpack(form, font[name])) for name, form in forms.items())
    all_presets = zip(headers, read_zones(font, b"p", [header[3] for header in headers]), strict=False)
    presets = [(header, zones) for header, zones in all_presets if header[2] == 0 or header[2] == 128 and header[1] in KITS]
    all_instruments = read_zones(font, b"i", [name[1] for name in names])

    instruments: dict[int, int] = {}
    drums = {zone.generators.get(INSTRUMENT) for header, zones in presets if header[2] == 128 for zone in zones}
    for zone in (zone for _, zones in presets for zone in zones if INSTRUMENT in zone.generators):
        zone.generators[INSTRUMENT] = instruments.setdefault(zone.generators[INSTRUMENT], len(instruments))

    numbers: dict[int, int] = {}
    modes: dict[int, set[int]] = defaultdict(set)
    kept = []
    for old in instruments:
        shared = [zone for zone in all_instruments[old] if SAMPLE not in zone.generators]
        defaults = shared[0].generators if shared else {}
        zones = in_mono([zone for zone in all_instruments[old] if SAMPLE in zone.generators], defaults, samples)
        if old not in drums and not any(SCALE_TUNING in zone.generators for zone in shared + zones):
            zones = thinned(zones, samples)
        if old not in drums:
            stretch_to_all_keys(zones)
        for zone in zones:
            own = {**defaults, **zone.generators}
            modes[own[SAMPLE]].add(own.get(MODE, 0) if not own.get(3) and not own.get(50) else 0)
            zone.generators[SAMPLE] = numbers.setdefault(own[SAMPLE], len(numbers))
        kept.append(shared + zones)

    sound, sample_rows = bytearray(), b""
    for old in numbers:
        name, start, end, loop_start, loop_end, rate, key, correction, _, _ = samples[old]
        # What follows a loop that is never left is never heard.
        end = min(end, loop_end + 64) if modes[old] == {1} else end
        first = len(sound)
        start += max(min(lead_in(font[b"smpl"][2 * start : 2 * end]), loop_start - start - 64, LONGEST_LEAD_IN), 0)
        sound += vorbis(font[b"smpl"][2 * start : 2 * end], rate)
        loop = max(loop_start - start, 0), max(loop_end - start, 0)
        sample_rows += struct.pack(forms[b"shdr"], name, first, len(sound), *loop, rate, key, correction, 0, 0x11)

    (preset_starts, preset_tables), (starts, tables) = write_zones(b"p", [own for _, own in presets]), write_zones(b"i", kept)
    preset_rows = zip([header for header, _ in presets] + headers[-1:], preset_starts, strict=True)
    name_rows = zip([names[old] for old in instruments] + names[-1:], starts, strict=True)
    info = chunk(b"ifil", struct.pack("<HH", 3, 0)) + chunk(b"isng", b"EMU8000\0") + chunk(b"INAM", b"Octave\0")
    parts = [
        b"INFO" + info + chunk(b"ICOP", CREDIT),
        b"sdta" + chunk(b"smpl", bytes(sound)),
        b"pdta"
        + chunk(b"phdr", b"".join(struct.pack(forms[b"phdr"], *row[:3], start, 0, 0, 0) for row, start in preset_rows))
        + preset_tables
        + chunk(b"inst", b"".join(struct.pack(forms[b"inst"], row[0], start) for row, start in name_rows))
        + tables
        + chunk(b"shdr", sample_rows + bytes(46)),
    ]
    Path(target).write_bytes(chunk(b"RIFF", b"sfbk" + b"".join(chunk(b"LIST", part) for part in parts)))
    print(f"{len(presets)} presets, {len(numbers)} samples, {len(sound) / 2**20:.1f} MiB")


if __name__ == "__main__":
    main(*sys.argv[1:])
