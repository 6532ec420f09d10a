{{/* A cluster has one operator, so its objects' names do not depend on the release's. */}}
{{- define "arrayjob.name" -}}
arrayjob-operator
{{- end }}

{{- define "arrayjob.selector" -}}
app.kubernetes.io/name: arrayjob
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "arrayjob.labels" -}}
{{ include "arrayjob.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end }}

{{- define "arrayjob.metadata" -}}
name: {{ include "arrayjob.name" . }}
namespace: {{ .Release.Namespace | quote }}
labels: {{- include "arrayjob.labels" . | nindent 2 }}
{{- end }}

{{- define "arrayjob.image" -}}
{{ .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}
{{- end }}

{{/* The operator's Settings. */}}
{{- define "arrayjob.settings" -}}
{{ dict
  "image" (include "arrayjob.image" .)
  "imagePullPolicy" .Values.image.pullPolicy
  "imagePullSecrets" .Values.image.pullSecrets
  "podSecurityContext" .Values.jobs.podSecurityContext
  "coordinatorResources" .Values.jobs.coordinatorResources
  "maxActiveJobs" .Values.jobs.maxActive
  "volumes" (.Values.volumes | default dict)
  | toPrettyJson }}
{{- end }}
