apiVersion: v2
name: arrayjob
description: Exact statistics over array files, computed on the nodes that hold them
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.33.0-0"
