# Kafka, Redis, KEDA and the Secrets are yours to provide. See docs/deploy.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: swarm
resources: [ingest.yaml, rank.yaml, publish.yaml, scaling.yaml]
# The generated name changes with the file, so a new config restarts every stage.
configMapGenerator:
  - {name: swarm-config, files: [swarm.yaml]}
images:
  - {name: swarm, newName: swarm, newTag: latest} # where you pushed it
