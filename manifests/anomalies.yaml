# The standard deviation of the departures from a monthly climatology.
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: anomalies
spec:
  inputs:
    - {name: temperature, files: ["data/tasmax_*.nc"], volume: archive}
  query:
    sql: |
      WITH climate AS (SELECT mean(tasmax) AS normal FROM temperature GROUP BY month(time), lat, lon)
      SELECT stddev(tasmax - normal) AS spread
      FROM temperature NATURAL JOIN climate
      GROUP BY lat, lon
  output: {path: anomalies.nc, volume: results, overwrite: true}
