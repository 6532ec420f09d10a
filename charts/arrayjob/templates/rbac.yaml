{{- /* What the operator does in each namespace that it serves. */}}
{{- define "arrayjob.workloadRules" -}}
# A delete ends a job's ttlSecondsAfterFinished.
- {apiGroups: [arrayjob.io], resources: [arrayjobs], verbs: [get, list, watch, delete]}
# A patch adds or removes the finalizer that frees a dataset's blocks.
- {apiGroups: [arrayjob.io], resources: [arraydatasets], verbs: [get, list, watch, patch]}
- {apiGroups: [arrayjob.io], resources: [arrayjobs/status, arraydatasets/status], verbs: [update]}
# A patch ends a finished job's pod and keeps its log.
- {apiGroups: [""], resources: [pods], verbs: [list, watch, create, patch, delete]}
# Each job's certificate, which is never read back.
- {apiGroups: [""], resources: [secrets], verbs: [create]}
- {apiGroups: [""], resources: [persistentvolumeclaims], verbs: [get]}
# A namespace that is being deleted must not wait for a dataset.
- {apiGroups: [""], resources: [namespaces], verbs: [get]}
# A failed mount shows only in the pod's events.
- {apiGroups: [""], resources: [events], verbs: [list]}
- {apiGroups: [events.k8s.io], resources: [events], verbs: [create, patch]}
{{- end -}}

apiVersion: v1
kind: ServiceAccount
metadata: {{- include "arrayjob.metadata" . | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "arrayjob.name" . }}
  labels: {{- include "arrayjob.labels" . | nindent 4 }}
rules:
  # To learn where the data lies.
  - {apiGroups: [""], resources: [nodes], verbs: [list]}
  - {apiGroups: [""], resources: [persistentvolumes], verbs: [get]}
  {{- if not .Values.namespaced }}
  {{- include "arrayjob.workloadRules" . | nindent 2 }}
  {{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: {{ include "arrayjob.name" . }}
  labels: {{- include "arrayjob.labels" . | nindent 4 }}
{{ include "arrayjob.binding" (dict "kind" "ClusterRole" "namespace" .Release.Namespace) }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {{- include "arrayjob.metadata" . | nindent 2 }}
rules:
  # RBAC cannot limit a create to one name.
  - {apiGroups: [coordination.k8s.io], resources: [leases], verbs: [create]}
  - {apiGroups: [coordination.k8s.io], resources: [leases], resourceNames: [arrayjob], verbs: [get, update]}
  - {apiGroups: [""], resources: [secrets], resourceNames: [arrayjob-ca], verbs: [get]}
  # The record of the nodes that hold files.
  - {apiGroups: [""], resources: [configmaps], verbs: [create]}
  - {apiGroups: [""], resources: [configmaps], resourceNames: [arrayjob-nodes], verbs: [get, update]}
  {{- if .Values.namespaced }}
  {{- include "arrayjob.workloadRules" . | nindent 2 }}
  {{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {{- include "arrayjob.metadata" . | nindent 2 }}
{{ include "arrayjob.binding" (dict "kind" "Role" "namespace" .Release.Namespace) }}
