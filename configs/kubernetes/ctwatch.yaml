# Two instances that share the work, beside your own Kafka and NATS cluster.
# Push the image to your registry, edit its name and the settings below, then:
#
#   kubectl create secret generic ctwatch \
#     --from-file=http-token --from-file=kafka-password --from-file=nats-token
#   kubectl apply -f configs/kubernetes/ctwatch.yaml
#   kubectl port-forward service/ctwatch 8080

# Read at the start: after a change, run `kubectl rollout restart deployment/ctwatch`.
apiVersion: v1
kind: ConfigMap
metadata:
  name: ctwatch-settings
  labels: {app.kubernetes.io/name: ctwatch}
data:
  ctwatch.yaml: |
    version: 1
    brokers: [kafka:9093]
    topic: ticks
    group: ctwatch
    kafka-tls: true
    kafka-sasl: scram-sha-512
    kafka-user: ctwatch
    kafka-password-file: /etc/ctwatch/secrets/kafka-password
    nats: nats://nats:4222
    nats-token-file: /etc/ctwatch/secrets/nats-token
    replicas: 3
    http-token-file: /etc/ctwatch/secrets/http-token
---
# Reloaded without a restart, once the kubelet has updated the volume.
apiVersion: v1
kind: ConfigMap
metadata:
  name: ctwatch-rules
  labels: {app.kubernetes.io/name: ctwatch}
data:
  rules.yaml: |
    version: 1
    rules:
      - name: top
        shape: head-and-shoulders-breakout
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: ctwatch
  labels: {app.kubernetes.io/name: ctwatch}
spec:
  replicas: 2
  minReadySeconds: 10
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  selector:
    matchLabels: {app.kubernetes.io/name: ctwatch}
  template:
    metadata:
      labels: {app.kubernetes.io/name: ctwatch}
    spec:
      automountServiceAccountToken: false
      # Links to the Service would be CTWATCH_* variables, which are settings.
      enableServiceLinks: false
      # The last alerts and checkpoints may take 15 seconds.
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: ctwatch}
      containers:
        - name: ctwatch
          image: registry.example.com/ctwatch:VERSION
          args:
            - run
            - --config=/etc/ctwatch/settings/ctwatch.yaml
            - --rules=/etc/ctwatch/rules
            - --http=0.0.0.0:8080
          env:
            # Go collects garbage harder before the container's limit is reached.
            - {name: GOMEMLIMIT, value: 900MiB}
          # See "Sizing" in docs/operations.md. A CPU limit would delay alerts.
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 1Gi}
          ports:
            - {name: http, containerPort: 8080}
          # The port opens once Kafka and NATS have answered.
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 150
          # Not /readyz: a restart would not end an outage of Kafka or NATS.
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 3
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          # Whole folders: a subPath is never updated. All state is in NATS.
          volumeMounts:
            - {name: settings, mountPath: /etc/ctwatch/settings, readOnly: true}
            - {name: rules, mountPath: /etc/ctwatch/rules, readOnly: true}
            - {name: secrets, mountPath: /etc/ctwatch/secrets, readOnly: true}
      volumes:
        - name: settings
          configMap: {name: ctwatch-settings}
        - name: rules
          configMap: {name: ctwatch-rules}
        - name: secrets
          secret: {secretName: ctwatch, defaultMode: 0440}
---
# For the dashboard and the API. Scrape /metrics from each pod, ready or not.
apiVersion: v1
kind: Service
metadata:
  name: ctwatch
  labels: {app.kubernetes.io/name: ctwatch}
spec:
  selector: {app.kubernetes.io/name: ctwatch}
  # An instance reports on its own partitions, so a browser should stay with one.
  sessionAffinity: ClientIP
  ports:
    - {name: http, port: 8080, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: ctwatch
  labels: {app.kubernetes.io/name: ctwatch}
spec:
  maxUnavailable: 1
  # An outage of Kafka makes every pod unready, and must not block a node's drain.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: ctwatch}
