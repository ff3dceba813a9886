# Headless, because a factory lives on one instance: clients dial lotgate-0.lotgate, lotgate-1.lotgate.
apiVersion: v1
kind: Service
metadata:
  name: lotgate
  labels:
    app.kubernetes.io/name: lotgate
spec:
  clusterIP: None
  # An instance with a full disk is not ready, but still serves plans.
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: lotgate
  ports:
    - {name: grpc, port: 50051, targetPort: grpc}
    - {name: ops, port: 9464, targetPort: ops}
