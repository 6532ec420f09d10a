# The 90th percentile of each calendar day, from the five days around it in every year of a base period.
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: daily-percentile
spec:
  inputs:
    - {name: temperature, files: ["data/tasmax_*.nc"], volume: archive}
  query:
    sql: |
      SELECT quantile(tasmax, 0.9, 'median_unbiased') AS p90
      FROM temperature
      WHERE time BETWEEN '2001' AND '2005'
      GROUP BY dayofyear(rolling(time, 5)), lat, lon
  output: {path: daily-percentile.nc, volume: results, overwrite: true}
