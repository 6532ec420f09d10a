# Sen's slope of the annual maxima, in kelvin a decade, where the Mann–Kendall test finds a trend.
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: significant-trend
spec:
  inputs:
    - {name: temperature, files: ["data/tasmax_*.nc"], volume: archive}
  query:
    sql: |
      WITH annual AS (SELECT max(tasmax) AS txx FROM temperature GROUP BY year(time), lat, lon)
      SELECT 10 * theil_sen(txx, year) AS sen FROM annual
      GROUP BY lat, lon HAVING mann_kendall_p(txx ORDER BY year) < 0.2
  output: {path: significant-trend.nc, volume: results, overwrite: true}
