# The rain of each step, from its total since the start.
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: deaccumulation
spec:
  inputs:
    - {name: forecast, files: ["data/forecast.nc"], volume: archive}
  query:
    sql: |
      SELECT tp - lag(tp, 1, 0) OVER (ORDER BY step) AS rain FROM forecast
  output: {path: deaccumulation.nc, volume: results, overwrite: true}
