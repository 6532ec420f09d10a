# Days a year that end a run of three above 30 °C.
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: hot-spells
spec:
  inputs:
    - {name: temperature, files: ["data/tasmax_*.nc"], volume: archive}
  query:
    sql: |
      WITH spells AS (
        SELECT min(convert(tasmax, 'degC')) AS coolest FROM temperature
        GROUP BY rolling(time, 2, 0), lat, lon HAVING count(tasmax) = 3)
      SELECT count_if(coolest > 30) AS spell_days FROM spells GROUP BY year(time), lat, lon
  output: {path: hot-spells.nc, volume: results, overwrite: true}
