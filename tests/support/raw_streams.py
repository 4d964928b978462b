"""Writes ARINC 717 streams, with no code of rotorlife's."""

import numpy as np
import pandas as pd

SYNCS = np.array([0x247, 0x5B8, 0xA47, 0xDB8])
START = pd.Timestamp("2024-02-29 23:55:00")
ENGINES = """
[[parameters]]
channel = "n2_pct"
parts = [{ word = 10, bits = [3, 12] }]
scale = 0.125
[[parameters]]
channel = "n2_pct"
position = 2
parts = [{ word = [11, 43], bits = [1, 6] }, { word = [12, 44], bits = [1, 8], overlap = 2 }]
scale = 0.03125
[[parameters]]
channel = "egt_c"
parts = [{ word = 13 }]
unit = "F"
[[parameters]]
channel = "tat_c"
parts = [{ word = 14, bits = [3, 12], subframe = [2, 4] }]
scale = 0.25
signed = true
[[parameters]]
channel = "altitude_ft"
parts = [{ word = 14, bits = [1, 4], subframe = 1 }, { word = 14, subframe = 3 }]
unit = "m"
"""
COUNTER = '[[parameters]]\nchannel = "frame_counter"\nparts = [{ word = 20, subframe = 2 }]\n'
CLOCK = "".join(
    f'[[parameters]]\nchannel = "{name}"\nparts = [{{ word = 21, bits = [1, 6], subframe = {subframe} }}]\n'
    for subframe, name in enumerate(["hour", "minute", "second"], 1)
)
DATE = "".join(
    f'[[parameters]]\nchannel = "{name}"\nbcd = [4, 4]\n'
    f"parts = [{{ word = 22, bits = [1, 8], subframe = 4, frame = {frame} }}]\n"
    for frame, name in enumerate(["year", "month", "day"])
)
LABELS = """
[[parameters]]
channel = "serial"
parts = [{ word = 22, subframe = 4, frame = 5 }, { word = 22, subframe = 4, frame = 6 }]
bcd = [4, 4, 4, 4, 4, 4]
[[parameters]]
channel = "aircraft"
text = true
parts = [{ word = 22, bits = [1, 7], subframe = 4, frame = 8 }, { word = 22, bits = [1, 7], subframe = 4, frame = 9 }]
"""
WHOLE = ENGINES + COUNTER + CLOCK + DATE + LABELS


def n2_pct(seconds):
    return np.rint(8 * (75 + 20 * np.sin(np.asarray(seconds) / 40))) / 8


def subframes(seconds, rate=64, serial=0x875123):
    """[subframe, word] for these seconds after START. Words that no layout names are noise."""
    seconds = np.asarray(seconds)
    words = np.random.default_rng(0).integers(0, 4096, (len(seconds), rate + 1), np.uint16)
    number, frame, time = seconds % 4, seconds // 4, START + pd.to_timedelta(seconds, "s")
    words[:, 1], words[:, 10], words[:, 13] = SYNCS[number], 32 * n2_pct(seconds) + 3, 932
    for word, later_s in ((11, 0), (43, 0.5)):
        fine = (32 * n2_pct(seconds + later_s)).astype(int)
        words[:, word], words[:, word + 1] = fine >> 6, fine & 0xFF
    words[:, 14] = np.array([9144 >> 12, (-162 & 0x3FF) << 2, 9144 & 0xFFF, (-162 & 0x3FF) << 2])[number]
    words[:, 20] = frame % 4096
    words[:, 21] = np.choose(number, [time.hour, time.minute, time.second, 0 * seconds])
    date = [it // 10 * 16 + it % 10 for it in (time.year % 100, time.month, time.day)]
    words[:, 22] = np.choose(frame % 16, [*date, 0, 0, serial >> 12, serial & 0xFFF, 0, *b"XY", *[0] * 6])
    return words[:, 1:]


def packed_bits(words):
    return (words.reshape(-1, 1) >> np.arange(12, dtype=np.uint16) & 1).astype(np.uint8).ravel()


def as_bytes(words, packing):
    """`packing` is a type of numpy's for aligned words, or the bit at which a packed stream begins."""
    if isinstance(packing, str):
        return (words | 0xA000).astype(packing).tobytes()
    return np.packbits(np.r_[np.ones(packing, np.uint8), packed_bits(words)], bitorder="little").tobytes()


def write_layout(folder, parameters=WHOLE, rate=64):
    (folder / "layout.toml").write_text(f"words_per_second = {rate}\n{parameters}")
    return folder / "layout.toml"
