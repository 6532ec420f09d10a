# From days to months.
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: monthly-maximum
spec:
  inputs:
    - {name: temperature, files: ["data/tasmax_*.nc"], volume: archive}
  query:
    sql: SELECT max(tasmax) AS txx FROM temperature GROUP BY date_trunc('month', time), lat, lon
  output: {path: monthly-maximum.nc, volume: results, overwrite: true}
