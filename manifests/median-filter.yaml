# The median of each cell and its eight neighbours, on each day of one month.
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: median-filter
spec:
  inputs:
    - {name: temperature, files: ["data/tasmax_*.nc"], volume: archive}
  query:
    sql: |
      SELECT median(tasmax) AS filtered
      FROM temperature
      WHERE time = '2003-07'
      GROUP BY time, rolling(lat, 3), rolling(lon, 3)
  output: {path: median-filter.nc, volume: results, overwrite: true}
