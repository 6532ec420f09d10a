# One image holds the operator and the jobs' program.
image:
  repository: arrayjob
  # The chart's appVersion if empty.
  tag: ""
  pullPolicy: IfNotPresent
  # Entries of the form {name: SECRET}. Each must also exist in every namespace that runs jobs.
  pullSecrets: []

# Whether to serve only the release's namespace, and have no rights in any other.
namespaced: false

# Directories that each node has on its own disk. A job can mount no other path of a node.
#
#   archive:
#     hostPath: /data
#     namespaces: [science]     # or ["*"]; none if left out
#     nodeSelector: {disk: big} # if left out, every node but a tainted control plane
#     writable: false           # whether a job's output or a dataset's store may go there
#     shared: false             # whether every node has the same content there, so that any of them will do
volumes: {}

jobs:
  # How many jobs may have pods at once, across all namespaces. The rest wait in order of creation.
  maxActive: 16
  # This user must be able to read the inputs and write the outputs. There is no fsGroup, since the
  # kubelet would change the group of every file on a claim.
  podSecurityContext:
    runAsNonRoot: true
    runAsUser: 65532
    runAsGroup: 65532
    seccompProfile: {type: RuntimeDefault}
  # A worker's resources are in its job's spec.
  coordinatorResources:
    requests: {cpu: 50m, memory: 64Mi}

operator:
  # One leads, and the others stand by.
  replicas: 1
  # text or json
  logFormat: text
  resources:
    requests: {cpu: 20m, memory: 32Mi}
    limits: {memory: 512Mi}
  nodeSelector: {}
  tolerations: []
  priorityClassName: ""

metrics:
  # Needs the Prometheus Operator's CRDs.
  serviceMonitor:
    enabled: false
    interval: 30s
    # Those by which your Prometheus selects its monitors.
    labels: {}

networkPolicy:
  enabled: false
  # The namespaces that run jobs, besides the release's. Each must exist, and gets a policy for the jobs' pods.
  namespaces: []
  # Who may read the operator's metrics, as a NetworkPolicy's `from`. Anyone if empty.
  metricsFrom: []
  # Whether the jobs' pods may reach only one another, and what `egress` allows.
  restrictEgress: false
  # A NetworkPolicy's egress rules. URLs need DNS and their object store.
  egress: []
