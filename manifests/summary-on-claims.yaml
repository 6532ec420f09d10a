# Three numbers from files on local PersistentVolumeClaims. With no output, they appear in the status:
#   kubectl get arrayjob summary-on-claims -o jsonpath='{.status.result}'
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: summary-on-claims
spec:
  inputs:
    - name: era5
      files: ["tasmax_*.nc"]
      claims: [era5-0, era5-1, era5-2]
  query:
    sql: |
      SELECT min(tasmax) AS lowest, median(tasmax) AS middle, max(tasmax) AS highest
      FROM era5
      WHERE lat BETWEEN 35 AND 70
