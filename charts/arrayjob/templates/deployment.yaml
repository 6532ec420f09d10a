apiVersion: apps/v1
kind: Deployment
metadata: {{- include "arrayjob.metadata" . | nindent 2 }}
spec:
  # There is no leader election. Jobs run on while the operator is away.
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {{- include "arrayjob.selector" . | nindent 6 }}
  template:
    metadata:
      labels: {{- include "arrayjob.labels" . | nindent 8 }}
      annotations:
        # The settings are read once, so a change must restart the pod.
        checksum/settings: {{ include "arrayjob.settings" . | sha256sum | quote }}
    spec:
      serviceAccountName: {{ include "arrayjob.name" . }}
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      {{- with .Values.image.pullSecrets }}
      imagePullSecrets: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- with .Values.operator.nodeSelector }}
      nodeSelector: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- with .Values.operator.tolerations }}
      tolerations: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- with .Values.operator.priorityClassName }}
      priorityClassName: {{ quote . }}
      {{- end }}
      containers:
        - name: operator
          image: {{ include "arrayjob.image" . | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          command: [/arrayjob-operator, --settings, /etc/arrayjob/settings.json]
          resources: {{- toYaml .Values.operator.resources | nindent 12 }}
          terminationMessagePolicy: FallbackToLogsOnError
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: settings, mountPath: /etc/arrayjob, readOnly: true}
      volumes:
        - name: settings
          configMap:
            name: {{ include "arrayjob.name" . }}
