# Temperature at 850 and 500 hPa, linear in pressure, and missing below the ground.
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: pressure-levels
spec:
  inputs:
    - {name: levels, files: ["data/levels.nc"], volume: archive}
  query:
    sql: |
      SELECT interp(ta, pressure, [850, 500]) AS ta FROM levels GROUP BY lat, lon
  output: {path: pressure-levels.nc, volume: results, overwrite: true}
