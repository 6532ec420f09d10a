# The mean of each day of the year, over all years.
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: daily-climatology
spec:
  inputs:
    - {name: temperature, files: ["data/tasmax_*.nc"], volume: archive}
  query:
    sql: SELECT mean(tasmax) AS normal FROM temperature GROUP BY dayofyear(time), lat, lon
  output: {path: daily-climatology.nc, volume: results, overwrite: true}
