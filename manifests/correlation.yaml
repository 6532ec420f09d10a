# Each cell's correlation with the mean of a box in the tropical Pacific.
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: correlation
spec:
  inputs:
    - {name: temperature, files: ["data/tasmax_*.nc"], volume: archive}
  query:
    sql: |
      WITH box AS (
        SELECT mean(tasmax) AS pacific FROM temperature
        WHERE lat BETWEEN -20 AND 20 AND lon BETWEEN -170 AND -120
        GROUP BY time)
      SELECT corr(tasmax, pacific) AS r
      FROM temperature NATURAL JOIN box
      GROUP BY lat, lon
  output: {path: correlation.nc, volume: results, overwrite: true}
