# Each year's highest value, and the day on which it falls.
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: day-of-maximum
spec:
  inputs:
    - {name: temperature, files: ["data/tasmax_*.nc"], volume: archive}
  query:
    sql: |
      SELECT max(tasmax) AS txx, arg_max(dayofyear(time), tasmax) AS peak_day
      FROM temperature
      GROUP BY year(time), lat, lon
  output: {path: day-of-maximum.nc, volume: results, overwrite: true}
