# The mean wind speed, the mean of a product, and the part of that which is due to eddies, from one read.
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: winds
spec:
  inputs:
    - {name: winds, files: ["data/winds_*.nc"], volume: archive}
  query:
    sql: |
      SELECT mean(sqrt(uas * uas + vas * vas)) AS speed, mean(uas * vas) AS flux, covar_pop(uas, vas) AS eddy_flux
      FROM winds
      GROUP BY lat, lon
  output: {path: winds.nc, volume: results, overwrite: true}
