apiVersion: v1
kind: ConfigMap
metadata: {{- include "arrayjob.metadata" . | nindent 2 }}
data:
  settings.json: | {{- include "arrayjob.settings" . | nindent 4 }}
