# The exact 95th percentile of each cell, over all time steps. The years lie on different nodes, so the
# workers exchange values.
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: cell-percentile
spec:
  inputs:
    - name: era5
      files: ["era5/tasmax_*.nc"]
      volume: archive
  query:
    sql: SELECT quantile(tasmax, 0.95) AS p95 FROM era5 GROUP BY lat, lon
  output:
    path: tasmax-p95.nc
    volume: results
    overwrite: true
  workers:
    resources:
      limits: {cpu: 4, memory: 4Gi}
