# Each year's sum of the degrees above 25 °C.
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: degree-days
spec:
  inputs:
    - {name: temperature, files: ["data/tasmax_*.nc"], volume: archive}
  query:
    sql: |
      SELECT with_units(sum(greatest(convert(tasmax, 'degC') - 25, 0)), 'K d') AS degree_days
      FROM temperature
      WHERE tasmax IS NOT NULL
      GROUP BY year(time), lat, lon
  output: {path: degree-days.nc, volume: results, overwrite: true}
