# Query 1 of SciHadoop (Buck et al., SC11): a median for each slab of two days, 36 x 36 cells and ten
# levels. `pressure` is (time, lat, lon, elevation), of 5475 x 360 x 360 x 50 values.
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: scihadoop-median
spec:
  inputs:
    - name: air
      files: ["pressure/*.nc"]
      volume: archive
  query:
    apply:
      function: median
      variable: pressure
      corner: [547, 0, 0, 0]
      shape: [4380, 360, 360, 50]
      slab: [2, 36, 36, 10]
  output:
    path: pressure-median.nc
    volume: results
