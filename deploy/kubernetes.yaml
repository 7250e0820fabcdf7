# Needs the Dask Kubernetes operator, the image of deploy/Dockerfile, and the keys as a secret:
#   deploy/cluster.sh certificates keys
#   kubectl create secret generic multigibbs-keys --from-file=keys
# Workers share no disk here, so give runs a store such as s3://bucket/run.zarr, with its
# credentials in the secret multigibbs-store. The operator does not hold these
# keys, so use a fixed number of replicas rather than its autoscaler.
# To scale down, it first calls the port http-dashboard, and gives up if nothing answers there. That
# port serves only /health, so the operator goes on to remove workers by itself.
apiVersion: kubernetes.dask.org/v1
kind: DaskCluster
metadata:
  name: multigibbs
spec:
  scheduler:
    spec:
      securityContext: &user
        runAsNonRoot: true
        fsGroup: 1000
      containers:
        - name: scheduler
          image: multigibbs:0.3.0
          args: [cluster.sh, scheduler, /keys, 0.0.0.0]
          env:
            - name: HEALTH_PORT
              value: "8787"
          ports:
            - name: tcp-comm
              containerPort: 8786
              protocol: TCP
            - name: http-dashboard
              containerPort: 8787
              protocol: TCP
          readinessProbe:
            tcpSocket:
              port: tcp-comm
          volumeMounts: &mounts
            - name: keys
              mountPath: /keys
              readOnly: true
      volumes: &volumes
        - name: keys
          secret:
            secretName: multigibbs-keys
            defaultMode: 288  # 0440
    service:
      type: ClusterIP
      selector:
        dask.org/cluster-name: multigibbs
        dask.org/component: scheduler
      ports:
        - name: tcp-comm
          protocol: TCP
          port: 8786
          targetPort: tcp-comm
        - name: http-dashboard
          protocol: TCP
          port: 8787
          targetPort: http-dashboard
  worker:
    replicas: 4
    spec:
      securityContext: *user
      containers:
        - name: worker
          image: multigibbs:0.3.0
          args:
            - cluster.sh
            - worker
            - /keys
            - tls://multigibbs-scheduler:8786
            - --nworkers=1
            - --memory-limit=4GiB  # as below; Dask would divide it among all the node's cores
            - --name=$(DASK_WORKER_NAME)
          envFrom:
            - secretRef:
                name: multigibbs-store
                optional: true
          resources:
            requests:
              cpu: "1"
              memory: 4Gi
            limits:
              memory: 4Gi
          volumeMounts: *mounts
      volumes: *volumes
