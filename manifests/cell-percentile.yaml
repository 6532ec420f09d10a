# The exact 95th percentile of each cell, over all years.
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: cell-percentile
spec:
  inputs:
    - {name: temperature, files: ["data/tasmax_*.nc"], volume: archive}
  query:
    sql: SELECT quantile(tasmax, 0.95) AS p95 FROM temperature GROUP BY lat, lon
  output: {path: cell-percentile.nc, volume: results, overwrite: true}
  workers:
    resources:
      limits: {cpu: 4, memory: 4Gi}
