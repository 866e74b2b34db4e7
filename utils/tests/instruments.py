# SPDX-License-Identifier: MIT
"""Writes samples in the binary formats of oscilloscopes and circuit simulators."""
import struct

import numpy as np

from support import UNFOLD

RATE = 200000
START = -0.001
SPICE_STYLES = ["ltspice", "ltspice-text", "fastaccess", "double", "ngspice", "ngspice-text"]


def has_library(name):
    """Whether the command was built to load it."""
    return f"lib{name}.so".encode() in UNFOLD.read_bytes()


def keysight(columns, magic=b"AG10", types=(1, 1), extra=0):
    size = "Q" if magic.endswith(b"03") else "I"
    is_rigol = magic.startswith(b"RG")
    body = b""
    for index, (column, kind) in enumerate(zip(columns.T, types)):
        data = column.astype("u1" if kind == 6 else "<f4").tobytes()
        body += struct.pack("<5If3d2I56x16sdI", 140 + extra, 1, 1, len(column), 1, 1, 0,
                            np.float32(1 / RATE), -START if is_rigol else START, 2, 1,
                            b"%d" % (index + 1), 0, is_rigol) + bytes(extra)
        body += struct.pack("<IHH" + size, 8 + struct.calcsize(size), kind,
                            len(data) // len(column), len(data)) + data
    return magic + struct.pack(f"<{size}I", len(body), len(types)) + body


def isf(samples, point_format="Y", encoding="BINARY", kind=">i2", offset=-300):
    codes = np.rint((samples - 0.25) / 1e-4 + offset).astype(kind)
    size = str(codes.nbytes)
    curve = (f"#{len(size)}{size}".encode() + codes.tobytes() if encoding == "BINARY"
             else ",".join(map(str, codes)).encode())
    return (f':WFMPRE:BYT_NR {codes.itemsize};ENCDG {encoding};BN_F R{"IP"["u" in kind]};'
            f'BYT_OR {"MSB" if kind[0] == ">" else "LSB"};WFID "Ch1, DC coupling;YMULT 9";'
            f'NR_PT {len(codes)};PT_FMT {point_format};XUNIT "s";XIN {1 / RATE:.4E};'
            f'XZERO {START + 10 / RATE};PT_OFF 10;YUNIT "V";YMULT 100.0E-6;YOFF {offset};'
            f'YZE 250.0E-3;:CURVE ').encode() + curve + b"\n"


def spice(columns, style, times=None, axis="time"):
    times = np.arange(len(columns)) / RATE if times is None else times
    is_ltspice = not style.startswith("ngspice")
    flags = "real" + " forward" * is_ltspice + f" {style}" * (style in ("fastaccess", "double"))
    text = (f"Title: * a 1 kHz test\nDate: today\nPlotname: Analysis by {axis}\nFlags: {flags}\n"
            f"No. Variables: 3\nNo. Points: {len(times)}  \nVariables:\n\t0\t{axis}\t{axis}\n"
            "\t1\tV(a,b)\tvoltage\n\t2\tI(R1)\tdevice_current\n")
    encoding = "utf-16-le" if is_ltspice else "ascii"
    if style.endswith("text"):
        points = "".join(f"{n}\t\t{t:.15e}\n\t{a:.15e}\n\t{b:.15e}\n\n"
                         for n, (t, (a, b)) in enumerate(zip(times, columns)))
        return (text + "Values:\n" + points).replace("\n", "\r\n").encode(encoding)
    kind = "<f4" if style in ("ltspice", "fastaccess") else "<f8"
    marked = times * np.where(is_ltspice & (np.arange(len(times)) % 3 == 1), -1, 1)
    vectors = [marked, *columns.T.astype(kind)]
    data = vectors if style == "fastaccess" else [np.rec.fromarrays(vectors)]
    return (text + "Binary:\n").encode(encoding) + b"".join(part.tobytes() for part in data)
