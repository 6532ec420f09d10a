"""Holds distributions, weighted statistics, trends, terms and windows over groups to SciPy, NumPy and xarray."""

import numpy as np
import xarray as xr
from ask import ask, same
from scipy import special, stats

random = np.random.default_rng(1)

x = np.r_[random.normal(0, 3, 200), 0, 1e-9, -30, np.inf, np.nan]
# SciPy cuts its series short in the tails of larger shapes.
k = 10 ** random.uniform(-1, 5.5, len(x))
p = np.r_[10 ** -random.uniform(0, 200, 50), random.random(len(x) - 50)]
g = abs(k + np.nan_to_num(x, posinf=9) * np.sqrt(k))
xr.Dataset({"x": ("i", x), "k": ("i", k), "p": ("i", p), "g": ("i", g)}).to_netcdf("scalars.nc")
for call, want, tolerance in [
    ("erf(x)", special.erf(x), 1e-14),
    ("lgamma(k)", special.gammaln(k), 1e-13),
    ("norm_cdf(x)", special.ndtr(x), 1e-12),
    ("norm_inv(p)", special.ndtri(p), 1e-13),
    ("t_cdf(x, k)", special.stdtr(k, x), 1e-7),
    ("gamma_cdf(2 * g, k, 2)", special.gammainc(k, g), 1e-8),
    ("gamma_cdf(g, k, -1) + norm_inv(1) + lgamma(-2) + t_cdf(x, 0)", x * np.nan, 0),
]:
    same(ask(f"SELECT {call} AS r FROM 'scalars.nc'").r, want, call, tolerance)

for shape in 1.1e6, 3e7:
    at = shape + np.array([-9, -5, 0, 0.1, 4]) * np.sqrt(shape)
    sums = 1 + np.cumprod(at[:, None] / (shape + np.arange(1, 100_000)), 1).sum(1)
    xr.Dataset({"x": ("i", at)}).to_netcdf("scalars.nc")
    want = sums * np.exp(shape * np.log(at) - at - special.gammaln(shape + 1))
    same(ask(f"SELECT gamma_cdf(x, {shape}, 1) AS r FROM 'scalars.nc'").r, want, shape, 3e-7)

time = xr.date_range("2000-01-01", periods=4 * 800, freq="6h")
v = xr.DataArray(random.gamma(2, size=(len(time), 3)).round(2), {"time": time, "level": [1000.0, 850, 500]})
w = v.copy(data=random.random(v.shape))
bounds = xr.DataArray([[1050, 900], [900, 700], [700, 300.0]], dims=("level", "ends"))
data = xr.Dataset({"v": v, "w": w, "level_bounds": bounds})
data.level.attrs = {"bounds": "level_bounds", "units": "hPa"}
data.to_netcdf("a.nc")
steps, weighted = np.arange(len(time)), v.weighted(w)
covariance = ((v - weighted.mean("time")) * (w - w.weighted(w).mean("time"))).weighted(w).mean("time")
line = stats.linregress(w.values, v.values, axis=0)
for call, want in [
    ("weighted_var(v, w)", weighted.var("time")),
    ("weighted_stddev(v, w)", weighted.std("time")),
    ("weighted_corr(v, w, w)", covariance / weighted.std("time") / w.weighted(w).std("time")),
    ("weighted_quantile(v, [0, 0.3, 1], w)", np.quantile(v.values, [0, 0.3, 1], 0, weights=w.values, method="inverted_cdf")),
    ("product(1 + w / 100)", (1 + w / 100).prod("time")),
    ("regr_r2(v, w)", line.rvalue**2),
    ("regr_pvalue(v, w)", line.pvalue),
    ("theil_sen(w, index(time))", [stats.theilslopes(series, steps).slope for series in w.values.T]),
    ("crps(v, 2)", abs(v - 2).mean("time") - [abs(series - series[:, None]).mean() / 2 for series in v.values.T]),
    ("first(v ORDER BY time DESC)", v[-1]),
    ("quantile(v, 1 - 5 / 100)", v.quantile(0.95, "time")),
    ("sum(v * cell_width(level)) / upper(level) + lower(level)", v.sum("time") * [150 / 1050, 200 / 900, 400 / 700] + [900, 700, 300]),
]:
    same(ask(f"SELECT {call} AS r FROM 'a.nc' GROUP BY level").r, want, call, 1e-9)

# Kendall's tau against time has the same score and variance, but no correction for continuity.
for series, found in zip(v.values.T, ask("SELECT mann_kendall_p(v ORDER BY time) AS r FROM 'a.nc' GROUP BY level").r, strict=True):
    score = abs(sum(np.sign(series[gap:] - series[:-gap]).sum() for gap in steps[1:]))
    z = stats.norm.isf(stats.kendalltau(steps, series, method="asymptotic").pvalue / 2)
    same(found, 2 * stats.norm.sf(z * (score - 1) / score), "Mann and Kendall", 1e-9)

for term, frequency in [
    ("'year', time, start => 'oct'", "YS-OCT"),
    ("'season', time, start => 1", "QS-JAN"),
    ("INTERVAL '12 hours', time", "12h"),
    ("INTERVAL 2 MONTH, time", "2MS"),
]:
    found = ask(f"SELECT date_trunc({term}) AS period, level, max(v) AS r FROM 'a.nc' GROUP BY ALL").r
    want = v.resample(time=frequency).max()
    same(found.rename(period="time"), want, term)
    assert (found.period.values == want.time.values).all(), term

seasons = "season(time, ['NDJFM', 'JJAS'])"
means = [v.sel(time=v.time.dt.month.isin(months)).mean("time") for months in ([11, 12, 1, 2, 3], [6, 7, 8, 9])]
found = ask(f"SELECT mean(v) AS r FROM 'a.nc' GROUP BY {seasons}, level")
same(found.r, np.stack(means), seasons)
found.to_netcdf("seasons.nc")
monsoon = v.sel(time=v.time.dt.month.isin([6, 7, 8, 9])) - means[1]
same(ask(f"SELECT v - r AS a FROM 'a.nc' NATURAL JOIN 'seasons.nc' WHERE {seasons} = 'JJAS'").a, monsoon, "a join by seasons")
same(ask(f"SELECT v - mean(v) OVER (PARTITION BY {seasons}, level) AS a FROM 'a.nc' WHERE month(time) BETWEEN 6 AND 9").a, monsoon, seasons)

normals = "(SELECT month(time) AS m, level AS p, mean(v) AS normal FROM 'a.nc' GROUP BY m, p)"
anomalies = v.groupby("time.month") - v.groupby("time.month").mean()
same(ask(f"SELECT v - normal AS a FROM 'a.nc' NATURAL JOIN {normals}").a, anomalies, "a join by aliases", 1e-9)

monthly = v.resample(time="MS").mean()
found = ask(
    "SELECT mean(v), mean(v) - lag(mean(v)) OVER (ORDER BY time) AS change, rank() OVER (PARTITION BY level ORDER BY mean(v) DESC) "
    "FROM 'a.nc' GROUP BY date_trunc('month', time), level"
)
same(found.mean_v, monthly, "beside windows")
same(found.change, monthly - monthly.shift(time=1), "a window over groups")
same(found["rank"], stats.rankdata(-monthly, axis=0), "a rank of groups")
found = ask("SELECT year(time) AS y, sum(count(*)) OVER (ORDER BY year(time)) AS n FROM 'a.nc' GROUP BY y").n
assert list(found.y) == [2000, 2001, 2002] and list(found) == [12 * 366, 12 * 731, 12 * 800], found
