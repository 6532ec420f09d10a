# Each year's runs of three or more days above 30 °C: their number, their days and the longest.
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: heat-waves
spec:
  inputs:
    - {name: temperature, files: ["data/tasmax_*.nc"], volume: archive}
  query:
    sql: |
      CREATE MACRO hot() AS convert(tasmax, 'degC') > 30;
      SELECT count_runs(hot(), 3 ORDER BY time) AS waves, count_in_runs(hot(), 3 ORDER BY time) AS wave_days,
             longest_run(hot() ORDER BY time) AS longest
      FROM temperature GROUP BY year(time), lat, lon
  output: {path: heat-waves.nc, volume: results, overwrite: true}
