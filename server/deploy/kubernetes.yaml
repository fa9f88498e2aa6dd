# An app with passkey-signer as a native sidecar (Kubernetes 1.29 or later).
# Set both images and the Redis URL, and create the Secret first: see docs/deploying.md.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: app
spec:
  replicas: 3
  selector:
    matchLabels:
      app.kubernetes.io/name: app
  template:
    metadata:
      labels:
        app.kubernetes.io/name: app
    spec:
      # With a token that may read Secrets, the app could fetch the seal key from the API.
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        # Every container joins this group. It lets the app use the socket and the sidecar read
        # its Secret. If the pod has an fsGroup already, keep it and pass it to --socket-group.
        fsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      initContainers:
        - name: passkey-signer
          image: passkey-signer:local
          # This makes it a sidecar: it starts before the app and stops after it, so it needs
          # no --drain-delay.
          restartPolicy: Always
          args:
            - serve
            - --strict
            - --socket-group=10001
            - --metrics-address=:9464
            - --log-format=json
          # Variables, so that `status` and the `keys` commands find them under `kubectl exec`.
          env:
            - name: PASSKEY_SIGNER_SOCKET
              value: /run/passkey-signer/signer.sock
            # Holds the used tokens and the sealed keys, which the sidecars make and rotate.
            - name: PASSKEY_SIGNER_REPLAY_STORE
              value: redis://redis:6379
            - name: PASSKEY_SIGNER_REDIS_PASSWORD_FILE
              value: /etc/passkey-signer/redis-password
            - name: PASSKEY_SIGNER_SHARED_KEYS
              value: "true"
            - name: PASSKEY_SIGNER_SEAL_KEY_FILE
              value: /etc/passkey-signer/seal.key
          ports:
            - name: signer-metrics
              containerPort: 9464
          # HTTP, because the kubelet's gRPC probe cannot reach a Unix socket, and an exec probe
          # starts a second Python within the memory limit. The sidecar gives its own event loop
          # two seconds to answer, so the timeouts are longer than that.
          startupProbe:
            # Not /readyz: while Redis is down, that would restart the sidecar with ever longer
            # pauses. It comes up by itself, and until then the pod gets no traffic.
            httpGet: {path: /healthz, port: signer-metrics}
            periodSeconds: 1
            timeoutSeconds: 3
            failureThreshold: 60
          readinessProbe:
            httpGet: {path: /readyz, port: signer-metrics}
            periodSeconds: 2
            timeoutSeconds: 3
          livenessProbe:
            httpGet: {path: /healthz, port: signer-metrics}
            periodSeconds: 10
            timeoutSeconds: 3
          resources:
            # No CPU limit: throttling would add its pauses to every login. On a busy node the
            # sidecar gets only its request, so size that by docs/operations.md.
            requests: {cpu: 250m, memory: 128Mi}
            limits: {memory: 256Mi}
          securityContext:
            runAsUser: 10001
            runAsGroup: 10001
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: signer-socket
              mountPath: /run/passkey-signer
            # The whole Secret: a subPath mount is never updated, so no new password would arrive.
            - name: signer-secrets
              mountPath: /etc/passkey-signer
              readOnly: true
      containers:
        - name: app
          image: your-app:local
          env:
            - name: PASSKEY_SIGNER_SOCKET
              value: /run/passkey-signer/signer.sock
          securityContext:
            runAsUser: 1000
            runAsGroup: 1000
            allowPrivilegeEscalation: false
            capabilities:
              drop: [ALL]
          volumeMounts:
            # Anyone may write to an emptyDir. Read-only, the app can connect to the socket but
            # cannot replace it.
            - name: signer-socket
              mountPath: /run/passkey-signer
              readOnly: true
      volumes:
        - name: signer-socket
          emptyDir: {medium: Memory, sizeLimit: 1Mi}
        - name: signer-secrets
          secret:
            secretName: passkey-signer
            defaultMode: 0440
