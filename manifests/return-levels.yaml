# The wettest day in 20 years, in mm, from a GEV that is fitted to the annual maxima.
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: return-levels
spec:
  inputs:
    - {name: rain, files: ["data/pr_*.nc"], volume: archive}
  query:
    sql: |
      SELECT return_level(wettest, 20) AS level
      FROM (SELECT max(convert(pr, 'mm/day')) AS wettest FROM rain GROUP BY year(time), lat, lon)
      GROUP BY lat, lon
  output: {path: return-levels.nc, volume: results, overwrite: true}
