# docs/operations.md shows how to make the three secrets.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: lotgate
  labels:
    app.kubernetes.io/name: lotgate
spec:
  serviceName: lotgate
  replicas: 1
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/name: lotgate
  template:
    metadata:
      labels:
        app.kubernetes.io/name: lotgate
    spec:
      automountServiceAccountToken: false
      # Or Kubernetes would set LOTGATE_* variables of its own.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: lotgate
          image: lotgate:0.1.0  # Build it, and push it to a registry of your own.
          env:
            - {name: LOTGATE_TOKENS, value: /secrets/tokens/tokens.toml}
            - {name: LOTGATE_TLS_CERT, value: /secrets/tls/tls.crt}
            - {name: LOTGATE_TLS_KEY, value: /secrets/tls/tls.key}
            - {name: GRB_LICENSE_FILE, value: /secrets/gurobi/gurobi.lic}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: ops, containerPort: 9464}
          startupProbe:
            httpGet: {path: /healthz, port: ops, scheme: HTTPS}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: ops, scheme: HTTPS}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: ops, scheme: HTTPS}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: tmp, mountPath: /tmp}
            - {name: tokens, mountPath: /secrets/tokens, readOnly: true}
            - {name: tls, mountPath: /secrets/tls, readOnly: true}
            - {name: gurobi, mountPath: /secrets/gurobi, readOnly: true}
      volumes:
        - {name: tmp, emptyDir: {}}
        - {name: tokens, secret: {secretName: lotgate-tokens}}
        - {name: tls, secret: {secretName: lotgate-tls}}
        # Without a licence the service plans with HiGHS.
        - {name: gurobi, secret: {secretName: lotgate-gurobi, optional: true}}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 5Gi}
