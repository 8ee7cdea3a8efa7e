# It names no number of replicas, since autoscaling.yaml sets that.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: surefoot-worker
spec:
  selector:
    matchLabels: {app: surefoot-worker}
  template:
    metadata:
      labels: {app: surefoot-worker}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, runAsUser: 10001, seccompProfile: {type: RuntimeDefault}}
      # Time to finish the replications under way. Those that take longer are run again elsewhere.
      terminationGracePeriodSeconds: 600
      shareProcessNamespace: true  # so that the processes which a model leaves behind are reaped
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
        - name: worker
          image: surefoot
          command: [surefoot, worker, --concurrency, "4", --alive-file, /tmp/alive]
          envFrom: [{configMapRef: {name: surefoot}}]
          env:
            - name: SUREFOOT_DATABASE_URL
              valueFrom: {secretKeyRef: {name: surefoot, key: SUREFOOT_DATABASE_URL}}
            - name: SUREFOOT_BROKER_URL
              valueFrom: {secretKeyRef: {name: surefoot, key: SUREFOOT_BROKER_URL}}
          securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
          resources:
            requests: {cpu: "4", memory: 2Gi}
          livenessProbe:
            exec: {command: [sh, -c, "find /tmp/alive -mmin -2 | grep -q ."]}
            initialDelaySeconds: 30
            periodSeconds: 30
            timeoutSeconds: 5
