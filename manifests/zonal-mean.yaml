# Latitude against time, month by month: a Hovmöller diagram.
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: zonal-mean
spec:
  inputs:
    - {name: temperature, files: ["data/tasmax_*.nc"], volume: archive}
  query:
    sql: |
      SELECT mean(tasmax) AS zonal FROM temperature GROUP BY date_trunc('month', time), lat
  output: {path: zonal-mean.nc, volume: results, overwrite: true}
