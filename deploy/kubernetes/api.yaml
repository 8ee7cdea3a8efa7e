apiVersion: apps/v1
kind: Deployment
metadata:
  name: surefoot-api
spec:
  replicas: 2
  selector:
    matchLabels: {app: surefoot-api}
  template:
    metadata:
      labels: {app: surefoot-api}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, runAsUser: 10001, seccompProfile: {type: RuntimeDefault}}
      initContainers:  # several at once are safe: one migrates, and the rest wait for it
        - name: migrate
          image: surefoot
          command: [surefoot, migrate]
          envFrom: [{configMapRef: {name: surefoot}}]
          env:
            - name: SUREFOOT_DATABASE_URL
              valueFrom: {secretKeyRef: {name: surefoot, key: SUREFOOT_DATABASE_URL}}
            - name: SUREFOOT_BROKER_URL
              valueFrom: {secretKeyRef: {name: surefoot, key: SUREFOOT_BROKER_URL}}
          securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
      containers:
        - name: api
          image: surefoot
          command: [surefoot, serve, --host, 0.0.0.0, --port, "8000"]
          envFrom: [{configMapRef: {name: surefoot}}]
          env:
            - name: SUREFOOT_DATABASE_URL
              valueFrom: {secretKeyRef: {name: surefoot, key: SUREFOOT_DATABASE_URL}}
            - name: SUREFOOT_BROKER_URL
              valueFrom: {secretKeyRef: {name: surefoot, key: SUREFOOT_BROKER_URL}}
            - name: SUREFOOT_TOKEN
              valueFrom: {secretKeyRef: {name: surefoot, key: SUREFOOT_TOKEN}}
          securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
          resources:
            requests: {cpu: 250m, memory: 256Mi}
          ports: [{name: http, containerPort: 8000}]
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 10
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            timeoutSeconds: 10
---
apiVersion: v1
kind: Service
metadata:
  name: surefoot-api
  labels: {app: surefoot-api}
spec:
  selector: {app: surefoot-api}
  ports: [{name: http, port: 8000}]
