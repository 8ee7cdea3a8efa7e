apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: surefoot
spec:
  selector:
    matchLabels: {app: surefoot-api}
  endpoints:
    - port: http
      path: /metrics
      interval: 15s
      authorization:
        credentials: {name: surefoot, key: SUREFOOT_TOKEN}
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: surefoot-worker
spec:
  scaleTargetRef: {name: surefoot-worker}
  minReplicaCount: 1
  maxReplicaCount: 16  # each takes up to 4 of Postgres's connections
  triggers:
    - type: prometheus
      metadata:
        # In full, since KEDA's operator asks from a namespace of its own. Put Prometheus's in place of `monitoring`.
        serverAddress: http://prometheus-operated.monitoring.svc.cluster.local:9090
        # A slot for each task that could run now. Every API process reports the same, hence `max`.
        query: sum(max by (route) (surefoot_wanted_slots{route!~"@pull:.*"}))
        threshold: "4"  # the worker's --concurrency
