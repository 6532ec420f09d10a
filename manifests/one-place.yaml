# The daily values of the cell nearest to Trieste, in Celsius.
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: one-place
spec:
  inputs:
    - {name: temperature, files: ["data/tasmax_*.nc"], volume: archive}
  query:
    sql: |
      SELECT mean(convert(tasmax, 'degC')) AS trieste
      FROM temperature
      WHERE lat BETWEEN 45.6 - 2.5 AND 45.6 + 2.5 AND lon BETWEEN 13.8 - 2.5 AND 13.8 + 2.5
      GROUP BY time
  output: {path: one-place.nc, volume: results, overwrite: true}
