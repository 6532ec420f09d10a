# The 95th percentile of each grid cell, from a bucket and into another.
# First: kubectl create secret generic s3-credentials --from-env-file=aws.env
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: percentile-on-s3
spec:
  inputs:
    - name: era5
      files: ["s3://archive/era5/tasmax_*.nc"]
      secretName: s3-credentials
  query:
    sql: SELECT quantile(tasmax, 0.95) AS p95 FROM era5 GROUP BY lat, lon
  output:
    path: s3://results/p95.nc
    secretName: s3-credentials
  workers:
    count: 4
