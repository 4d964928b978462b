"""The small flight as DASHlink and Flight Data Services would write it, and two parsers that fail."""

import os
import time

import h5py
import numpy as np
import pandas as pd
import scipy.io

from formats.exports import START, flight


def write_dashlink(path, readings=None, serials=(7889, 7805), bad_seconds=slice(0), compress=True):
    def struct(data, rate_hz, unit=""):
        return {"data": np.array(data)[:, None], "Rate": rate_hz, "Units": unit}

    wide = flight(4)
    variables = {name: struct(wide[name], 4, "%RPM" if "N2" in name else "DEG") for name in wide.columns[1:]}
    clock = pd.DatetimeIndex(flight()["Time"] if readings is None else readings).floor("6s")
    for prefix, parts in (("DATE", ("year", "month", "day")), ("GMT", ("hour", "minute", "second"))):
        for part in parts:
            values = np.array(getattr(clock, part))
            values[bad_seconds] = 165
            variables[f"{prefix}_{part.upper()}".replace("SECOND", "SEC")] = struct(values, 1)
    variables |= {f"ESN_{n}": struct([0] + [serial] * 149, 0.25) for n, serial in enumerate(serials, 1)}
    scipy.io.savemat(path, variables | {"ACID": struct([666] * 150, 0.25)}, do_compression=compress)
    return path


def write_hdf5(path, start=START, masked=slice(0), **attributes):
    wide = flight()
    with h5py.File(path, "w") as file:
        file.attrs.update(attributes | ({"start_timestamp": int(start.timestamp())} if start else {}))
        for n in "12":
            for name, column, unit in ((f"Eng ({n}) N2", f"N2_{n}", "%"), (f"Eng ({n}) Gas Temp", f"EGT_{n}", "C")):
                group = file.create_group(f"series/{name}")
                group.attrs.update(frequency=1.0, supf_offset=0.0, units=unit)
                mask = np.zeros(len(wide), bool)
                mask[masked] = True
                group.create_dataset("data", data=wide[column], compression="gzip")
                group["mask"] = mask
    return path


def crash(source):
    os.abort()


def hang(source):
    time.sleep(60)
