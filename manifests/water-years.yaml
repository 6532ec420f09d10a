# The rain of each year from October to September, in mm.
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: water-years
spec:
  inputs:
    - {name: rain, files: ["data/pr_*.nc"], volume: archive}
  query:
    sql: |
      SELECT with_units(sum(convert(pr, 'mm/day')), 'mm') AS rainfall FROM rain
      GROUP BY date_trunc('year', time, start => 'OCT'), lat, lon
  output: {path: water-years.nc, volume: results, overwrite: true}
