# The mean of each calendar month, over all years.
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: monthly-climatology
spec:
  inputs:
    - {name: temperature, files: ["data/tasmax_*.nc"], volume: archive}
  query:
    sql: SELECT mean(tasmax) AS normal FROM temperature GROUP BY month(time), lat, lon
  output: {path: monthly-climatology.nc, volume: results, overwrite: true}
