# A centred 31-day mean. Windows reach across files and nodes.
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: rolling-mean
spec:
  inputs:
    - {name: temperature, files: ["data/tasmax_*.nc"], volume: archive}
  query:
    sql: SELECT mean(tasmax) AS smooth FROM temperature GROUP BY rolling(time, 31), lat, lon
  output: {path: rolling-mean.nc, volume: results, overwrite: true}
