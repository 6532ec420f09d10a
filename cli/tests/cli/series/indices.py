"""Holds each ETCCDI macro that the page in the second argument lists to xclim, on data with missing days."""

import re
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from ask import ask, same
from xclim import atmos, indices
from xclim.core.calendar import percentile_doy
from xclim.core.missing import missing_any

warnings.simplefilter("ignore")
YEARS, BASE = range(2002, 2008), slice("2003", "2006")


def weather(calendar: str) -> xr.Dataset:
    """Six years at four stations. One has whole years, two lack some days, and one has nothing."""
    time = xr.date_range("2002", "2008", inclusive="left", calendar=calendar, use_cftime=True)
    random = np.random.default_rng(len(time))
    noise = xr.DataArray(random.normal(0, 14, (len(time), 4)), {"time": time}, ("time", "station"))
    tas = 281 - 13 * np.cos(noise.time.dt.dayofyear / 58) + noise.rolling(time=12, min_periods=1).mean()
    rain = (random.exponential(9, noise.shape) - 7).clip(0).round(1) / 86400
    data = xr.Dataset({"tas": tas, "tasmax": tas + 5 + noise / 50, "tasmin": tas - 1, "pr": (noise.dims, rain)})
    data = data.where(random.random(noise.shape) >= xr.DataArray([0, 0.001, 0.002, 1], dims="station").broadcast_like(noise))
    data = data.transpose("time", ...).astype("f4")
    for variable in data.data_vars.values():
        variable.attrs = {"units": "K", "standard_name": "air_temperature"}
    data.pr.attrs = {"units": "kg m-2 s-1", "standard_name": "precipitation_flux"}
    for year in YEARS:
        Path(f"n{year % 3}").mkdir(exist_ok=True)
        data.sel(time=str(year)).to_netcdf(f"n{year % 3}/{year}.nc")
    return data


def expectations(data: xr.Dataset) -> dict[str, Any]:
    tx, tn, pr = data.tasmax, data.tasmin, data.pr

    def daily(x: xr.DataArray, per: int) -> xr.DataArray:
        return percentile_doy(x.sel(time=BASE).astype("f8"), per=per).sel(percentiles=per)

    def above_wet_quantile(q: float) -> xr.DataArray:
        threshold = pr.where(pr >= 1 / 86400).sel(time=BASE).quantile(q, "time", method="median_unbiased")
        share = indices.fraction_over_precip_thresh(pr, threshold.assign_attrs(pr.attrs), "0 mm/day")
        return share * indices.prcptot(pr)

    return {
        "fd": atmos.frost_days(tn),
        "su": atmos.tx_days_above(tx, thresh="25 degC"),
        "id": atmos.ice_days(tx),
        "tr": atmos.tropical_nights(tn, thresh="20 degC"),
        "gsl": atmos.growing_season_length(data.tas, op=">"),
        "txx": atmos.tx_max(tx).astype("f8") - 273.15,
        "tnx": atmos.tn_max(tn).astype("f8") - 273.15,
        "txn": atmos.tx_min(tx).astype("f8") - 273.15,
        "tnn": atmos.tn_min(tn).astype("f8") - 273.15,
        "tn10p": indices.tn10p(tn, daily(tn, 10), bootstrap=True),
        "tx10p": indices.tx10p(tx, daily(tx, 10), bootstrap=True),
        "tn90p": indices.tn90p(tn, daily(tn, 90), bootstrap=True),
        "tx90p": indices.tx90p(tx, daily(tx, 90), bootstrap=True),
        "wsdi": atmos.warm_spell_duration_index(tx, tasmax_per=daily(tx, 90)),
        "csdi": atmos.cold_spell_duration_index(tn, tasmin_per=daily(tn, 10)),
        "dtr": atmos.daily_temperature_range(tn, tasmax=tx),
        "rx1day": atmos.max_1day_precipitation_amount(pr),
        "rx5day": atmos.max_n_day_precipitation_amount(pr, window=5),
        "sdii": atmos.daily_pr_intensity(pr),
        "r10mm": atmos.wetdays(pr, thresh="10 mm/day"),
        "r20mm": atmos.wetdays(pr, thresh="20 mm/day"),
        "rnnmm": atmos.wetdays(pr, thresh="3 mm/day"),
        "cdd": atmos.maximum_consecutive_dry_days(pr),
        "cwd": atmos.maximum_consecutive_wet_days(pr),
        "r95ptot": above_wet_quantile(0.95),
        "r99ptot": above_wet_quantile(0.99),
        "prcptot": atmos.wet_precip_accumulation(pr),
    }


for calendar in "standard", "noleap", "360_day":
    data = weather(calendar)
    expected, lacks_days = expectations(data), missing_any(data.pr, "YS")
    assert len(expected) == 27 and 6 < lacks_days.sum() < 18
    assert set(expected) == set(re.findall(r"etccdi_(\w+)", Path(sys.argv[2]).read_text(encoding="utf-8")))
    nodes = [f"--node=n{node}=n{node}" for node in range(3) if calendar == "standard"]
    table = "'2*.nc'" if nodes else "'n?/2*.nc'"
    for name, values in expected.items():
        base = ", base => ['2003', '2006']" if re.search("0p|sdi$|r9", name) else ""
        found = ask(f"SELECT * FROM etccdi_{name}({table}{', 3' * (name == 'rnnmm')}{base})", *nodes)[name]
        same(found, values.where(~lacks_days), (calendar, name), 1e-5)
        assert found.units and (name == "gsl" or found.standard_name), found.attrs
    # A year that lacks days may be let through. Those of the base are then replaced as xclim replaces them.
    found = ask(f"SELECT * FROM etccdi_tx90p({table}, base => ['2003', '2006'], missing => 15)", *nodes).tx90p
    same(found[:, :3], expected["tx90p"].isel(station=slice(3)), (calendar, "missing"))
    # The base is read whatever is selected.
    sql = f"SELECT sum(exceeds(tasmax, 0.9, base => [2003, 2006])) AS n FROM {table} WHERE time >= '2006'"
    same(ask(f"{sql} GROUP BY year(time), station", *nodes).n[:, :3], found.values[4:, :3], (calendar, "selected"))
