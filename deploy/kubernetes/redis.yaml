# Lost messages are published again from the database, so it saves nothing and one is enough.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: surefoot-redis
spec:
  replicas: 1
  selector:
    matchLabels: {app: surefoot-redis}
  template:
    metadata:
      labels: {app: surefoot-redis}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, runAsUser: 999, seccompProfile: {type: RuntimeDefault}}
      containers:
        - name: redis
          image: redis:7
          command: [redis-server, --save, "", --requirepass, $(REDIS_PASSWORD)]
          env:
            - name: REDIS_PASSWORD
              valueFrom: {secretKeyRef: {name: surefoot, key: REDIS_PASSWORD}}
          securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
          resources:
            requests: {cpu: 50m, memory: 64Mi}
          readinessProbe:
            tcpSocket: {port: 6379}
---
apiVersion: v1
kind: Service
metadata:
  name: surefoot-redis
  labels: {app: surefoot-redis}
spec:
  selector: {app: surefoot-redis}
  ports: [{name: redis, port: 6379}]
