# Days a year above that calendar day's 90th percentile.
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: hot-days
spec:
  inputs:
    - {name: temperature, files: ["data/tasmax_*.nc"], volume: archive}
  query:
    sql: |
      WITH base AS (
        SELECT quantile(tasmax, 0.9, 'median_unbiased') AS p90
        FROM temperature
        WHERE time BETWEEN '2001' AND '2005'
        GROUP BY dayofyear(rolling(time, 5)), lat, lon)
      SELECT count_if(tasmax > p90) AS hot_days
      FROM temperature NATURAL JOIN base
      GROUP BY year(time), lat, lon
  output: {path: hot-days.nc, volume: results, overwrite: true}
