# A yearly series for a box that crosses the prime meridian, from longitudes that run from 0 to 360.
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: box-mean
spec:
  inputs:
    - {name: temperature, files: ["data/tasmax_*.nc"], volume: archive}
  query:
    sql: |
      SELECT weighted_mean(tasmax, cell_area()) AS box_mean
      FROM temperature
      WHERE lat BETWEEN 10 AND 70 AND lon BETWEEN -80 AND 20
      GROUP BY year(time)
  output: {path: box-mean.nc, volume: results, overwrite: true}
