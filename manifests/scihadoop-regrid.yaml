# Query 2 of SciHadoop (Buck et al., SC11): the same data as its Query 1, averaged from days to weeks
# and from half degrees of latitude to whole ones.
apiVersion: arrayjob.io/v1alpha1
kind: ArrayJob
metadata:
  name: scihadoop-regrid
spec:
  inputs:
    - name: air
      files: ["pressure/*.nc"]
      volume: archive
  query:
    apply:
      function: mean
      variable: pressure
      corner: [547, 0, 0, 0]
      shape: [4380, 360, 360, 50]
      slab: [7, 2, 1, 1]
  output:
    path: pressure-weekly.nc
    volume: results
