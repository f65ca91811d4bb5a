# KEDA scales ingest and rank on their consumer groups' lag. Its Kafka user needs Describe on those groups and topics.
apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata:
  name: swarm-kafka
spec:
  secretTargetRef:
    - {parameter: sasl, name: swarm-keda, key: sasl}
    - {parameter: tls, name: swarm-keda, key: tls}
    - {parameter: username, name: swarm-keda, key: username}
    - {parameter: password, name: swarm-keda, key: password}
    - {parameter: ca, name: swarm-keda, key: ca.pem}
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: swarm-rank
spec:
  scaleTargetRef: {name: swarm-rank}
  minReplicaCount: 2
  maxReplicaCount: 12
  advanced:
    horizontalPodAutoscalerConfig:
      # Each change of replicas is a rebalance, which cancels the rankings under way.
      behavior:
        scaleUp: {stabilizationWindowSeconds: 60}
        scaleDown: {stabilizationWindowSeconds: 900}
  triggers:
    - type: kafka
      authenticationRef: {name: swarm-kafka}
      # KEDA runs in a namespace of its own, so it needs the broker's full name.
      metadata: {bootstrapServers: "kafka.swarm.svc:9093", consumerGroup: swarm.rank, topic: swarm.jobs, lagThreshold: "8", offsetResetPolicy: earliest}
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: swarm-ingest
spec:
  scaleTargetRef: {name: swarm-ingest}
  minReplicaCount: 2
  maxReplicaCount: 6
  advanced:
    horizontalPodAutoscalerConfig:
      behavior:
        scaleUp: {stabilizationWindowSeconds: 60}
        scaleDown: {stabilizationWindowSeconds: 900}
  triggers:
    - type: kafka
      authenticationRef: {name: swarm-kafka}
      metadata: {bootstrapServers: "kafka.swarm.svc:9093", consumerGroup: swarm.normalise, topic: swarm.incidents, lagThreshold: "5000", offsetResetPolicy: earliest}
    - type: kafka
      authenticationRef: {name: swarm-kafka}
      metadata: {bootstrapServers: "kafka.swarm.svc:9093", consumerGroup: swarm.fold, topic: swarm.events, lagThreshold: "5000", offsetResetPolicy: earliest}
