# How many values fall in each bin of five kelvin.
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: histogram
spec:
  inputs:
    - {name: temperature, files: ["data/tasmax_*.nc"], volume: archive}
  query:
    sql: SELECT count(*) AS n FROM temperature GROUP BY bin(tasmax, 5)
  output: {path: histogram.nc, volume: results, overwrite: true}
