# The mean of each season, over all years.
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: seasonal-climatology
spec:
  inputs:
    - {name: temperature, files: ["data/tasmax_*.nc"], volume: archive}
  query:
    sql: SELECT mean(tasmax) AS normal FROM temperature GROUP BY season(time), lat, lon
  output: {path: seasonal-climatology.nc, volume: results, overwrite: true}
