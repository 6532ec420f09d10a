# The median and the maximum of each region of a mask in another file.
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: regions
spec:
  inputs:
    - {name: temperature, files: ["data/tasmax_*.nc"], volume: archive}
    - {name: regions, files: ["data/regions.nc"], volume: archive}
  query:
    sql: |
      SELECT median(tasmax) AS middle, max(tasmax) AS highest
      FROM temperature NATURAL JOIN regions
      GROUP BY region
  output: {path: regions.nc, volume: results, overwrite: true}
