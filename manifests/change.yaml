# The mean of the last five years less that of the first five.
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: change
spec:
  inputs:
    - {name: temperature, files: ["data/tasmax_*.nc"], volume: archive}
  query:
    sql: |
      SELECT mean(tasmax) FILTER (WHERE time >= '2006') - mean(tasmax) FILTER (WHERE time <= '2005') AS change
      FROM temperature
      GROUP BY lat, lon
  output: {path: change.nc, volume: results, overwrite: true}
