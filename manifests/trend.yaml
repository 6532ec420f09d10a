# The least-squares slope of the annual means, in kelvin a decade.
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: trend
spec:
  inputs:
    - {name: temperature, files: ["data/tasmax_*.nc"], volume: archive}
  query:
    sql: |
      WITH annual AS (SELECT mean(tasmax) AS tasmax FROM temperature GROUP BY year(time), lat, lon)
      SELECT 10 * regr_slope(tasmax, year) AS trend
      FROM annual
      GROUP BY lat, lon
  output: {path: trend.nc, volume: results, overwrite: true}
