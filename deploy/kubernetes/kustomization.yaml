# See docs/operations.md. Postgres is yours to provide, and so is the Secret named surefoot.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - api.yaml
  - scheduler.yaml
  - worker.yaml
  - redis.yaml
  - autoscaling.yaml  # needs KEDA and the Prometheus Operator; without them, leave it out
images:
  - name: surefoot
    newName: registry.example.com/surefoot
    newTag: "2.0.0"
configMapGenerator:
  - name: surefoot
    literals:
      - SUREFOOT_URL=http://surefoot-api:8000
      - SUREFOOT_ALLOWED_HOSTS=
      - SUREFOOT_LEASE_SECONDS=15
