# Every night, solve the jobs in /data/jobs that have changed. The cluster is inside the one pod,
# on loopback, so it needs neither the operator nor certificates.
apiVersion: batch/v1
kind: CronJob
metadata:
  name: colorful-dist-nightly
spec:
  schedule: "30 2 * * *"
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 3  # each retry carries on from the journal
      activeDeadlineSeconds: 21600
      podFailurePolicy:
        rules:
          - action: FailJob  # a retry mends neither a bad job nor an infeasible one
            onExitCodes: {operator: In, values: [2, 3]}
      template:
        spec:
          restartPolicy: Never
          terminationGracePeriodSeconds: 120  # to publish the best answers after SIGTERM
          automountServiceAccountToken: false
          securityContext:
            runAsNonRoot: true
            runAsUser: 10001
            fsGroup: 10001
            seccompProfile: {type: RuntimeDefault}
          volumes:
            - name: data
              persistentVolumeClaim: {claimName: colorful-dist-data}
          containers:
            - name: batch
              image: registry.example.com/colorful-dist:latest
              args: [colorful-dist, batch, jobs, --out, results, --workers, "4"]
              envFrom:
                - secretRef: {name: colorful-dist-s3, optional: true}  # AWS_* for s3:// paths
              volumeMounts:
                - {name: data, mountPath: /data}
              securityContext:
                allowPrivilegeEscalation: false
                capabilities: {drop: [ALL]}
              resources:
                requests: {cpu: "4", memory: 8Gi}
                limits: {memory: 8Gi}
