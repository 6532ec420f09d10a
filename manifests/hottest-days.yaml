# The ten days with the highest temperature anywhere, and the latitude of each.
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: hottest-days
spec:
  inputs:
    - {name: temperature, files: ["data/tasmax_*.nc"], volume: archive}
  query:
    sql: |
      SELECT max(tasmax) AS highest, arg_max(lat, tasmax) AS latitude
      FROM temperature
      GROUP BY time
      ORDER BY highest DESC
      LIMIT 10
  output: {path: hottest-days.csv, volume: results, overwrite: true}
