apiVersion: apps/v1
kind: Deployment
metadata:
  name: swarm-ingest
spec:
  # scaling.yaml sets the replicas.
  selector:
    matchLabels: {app.kubernetes.io/name: swarm, app.kubernetes.io/component: ingest}
  template:
    metadata:
      labels: {app.kubernetes.io/name: swarm, app.kubernetes.io/component: ingest}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "8080"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false # they would add SWARM_* variables
      securityContext: {runAsNonRoot: true, runAsUser: 65532, fsGroup: 65532, seccompProfile: {type: RuntimeDefault}}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: swarm, app.kubernetes.io/component: ingest}
      containers:
        - name: swarm
          image: swarm
          args: [serve, --stages, ingest, --kafka-user, ingest, --http-token-file, /etc/swarm/secrets/http-token]
          env:
            - {name: SWARM_CONFIG, value: /etc/swarm/config/swarm.yaml}
            - {name: OTEL_SERVICE_NAME, value: swarm-ingest}
          ports:
            - {name: http, containerPort: 8080}
          startupProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 2, failureThreshold: 30}
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 5, failureThreshold: 6}
          readinessProbe: {httpGet: {path: /readyz, port: http}, timeoutSeconds: 5}
          resources:
            requests: {cpu: 250m, memory: 1Gi}
            limits: {memory: 1Gi}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: config, mountPath: /etc/swarm/config, readOnly: true}
            - {name: secrets, mountPath: /etc/swarm/secrets, readOnly: true}
      volumes:
        - {name: config, configMap: {name: swarm-config}}
        - {name: secrets, secret: {secretName: swarm-ingest}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: swarm-ingest
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: swarm, app.kubernetes.io/component: ingest}
---
# The webhook and the console.
apiVersion: v1
kind: Service
metadata:
  name: swarm
spec:
  selector: {app.kubernetes.io/name: swarm, app.kubernetes.io/component: ingest}
  ports:
    - {name: http, port: 8080, targetPort: http}
