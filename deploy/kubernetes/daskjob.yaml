# One job on a TLS cluster of its own, for the Dask operator. It needs the image in a registry,
# a ReadWriteMany claim `colorful-dist-data` that holds job.toml, and the certificates:
#   deploy/make-certificates.sh ~/colorful-tls /tls
#   kubectl create secret generic colorful-dist-tls --from-file ~/colorful-tls
#   kubectl apply -f deploy/kubernetes/daskjob.yaml
# To carry on after a failure, delete the DaskJob and apply it again.
apiVersion: kubernetes.dask.org/v1
kind: DaskJob
metadata:
  name: colorful-dist
spec:
  job:
    spec:
      restartPolicy: Never
      terminationGracePeriodSeconds: 120  # to publish the best answer after SIGTERM
      automountServiceAccountToken: false
      securityContext: &unprivileged
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      volumes: &volumes
        - name: tls
          secret: {secretName: colorful-dist-tls, defaultMode: 288}  # 0440
        - name: data
          persistentVolumeClaim: {claimName: colorful-dist-data}
      containers:
        - name: driver
          image: &image registry.example.com/colorful-dist:latest
          args: [colorful-dist, solve, job.toml, --out, run, --wait-for-workers, "600"]
          env: &env
            - {name: DASK_CONFIG, value: /tls/dask.yaml}
            # The operator would set a tcp:// address. The host is the job's name + "-scheduler".
            - {name: DASK_SCHEDULER_ADDRESS, value: "tls://colorful-dist-scheduler:8786"}
          volumeMounts: &mounts
            - {name: tls, mountPath: /tls, readOnly: true}
            - {name: data, mountPath: /data}
          securityContext: &confined
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          resources: &resources
            requests: {cpu: "1", memory: 4Gi}
            limits: {memory: 4Gi}
  cluster:
    spec:
      scheduler:
        spec:
          automountServiceAccountToken: false
          securityContext: *unprivileged
          volumes: *volumes
          containers:
            - name: scheduler
              image: *image
              args: [dask, scheduler, --protocol, tls, --port, "8786",
                     --no-dashboard, --dashboard-address, "127.0.0.1:0"]
              ports:
                - {name: tcp-comm, containerPort: 8786, protocol: TCP}
              env: *env
              volumeMounts: *mounts
              securityContext: *confined
              resources:
                requests: {cpu: 500m, memory: 1Gi}
                limits: {memory: 1Gi}
        service:
          type: ClusterIP
          selector:
            dask.org/cluster-name: colorful-dist
            dask.org/component: scheduler
          ports:
            - {name: tcp-comm, port: 8786, targetPort: tcp-comm, protocol: TCP}
      worker:
        replicas: 8
        spec:
          automountServiceAccountToken: false
          securityContext: *unprivileged
          volumes: *volumes
          containers:
            - name: worker
              image: *image
              args: [dask, worker, --name, "$(DASK_WORKER_NAME)", --protocol, tls,
                     --nthreads, "1", --no-dashboard, --dashboard-address, "127.0.0.1:0"]
              env: *env
              volumeMounts: *mounts
              securityContext: *confined
              resources: *resources
