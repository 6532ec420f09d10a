# The median of each block of five days and 3 × 3 cells.
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: block-medians
spec:
  inputs:
    - {name: temperature, files: ["data/tasmax_*.nc"], volume: archive}
  query:
    sql: SELECT median(tasmax) AS middle FROM temperature GROUP BY tile(time, 5), tile(lat, 3), tile(lon, 3)
  output: {path: block-medians.nc, volume: results, overwrite: true}
