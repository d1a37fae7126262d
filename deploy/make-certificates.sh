#!/bin/sh
# Make the TLS files of one Dask cluster, and a Dask configuration that requires them.
#
#   make-certificates.sh FOLDER [MOUNTED_AT]
#
# MOUNTED_AT is where the cluster's processes will see FOLDER, if that is somewhere else.
# Set DASK_CONFIG to FOLDER/dask.yaml for the scheduler, the workers and the driver.
# Whoever can read key.pem can run code on the cluster.
set -eu

if [ $# -lt 1 ] || [ $# -gt 2 ]; then
    echo "usage: $0 FOLDER [MOUNTED_AT]" >&2
    exit 2
fi
if [ -e "$1" ] && [ -n "$(ls -A -- "$1")" ]; then
    echo "$1 is not empty. Choose a new folder." >&2
    exit 2
fi
umask 077
mkdir -p -- "$1"
cd -- "$1"
seen_at=$(printf %s "${2:-$PWD}" | sed "s/'/''/g")

# Without the authority's key, nobody can sign another certificate for this cluster.
trap 'rm -f ca.key request.csr extensions.cnf openssl.log' EXIT
quietly() {
    openssl "$@" 2>openssl.log || { cat openssl.log >&2; exit 1; }
}
cat >extensions.cnf <<END
[req]
distinguished_name = name
[name]
[authority]
basicConstraints = critical, CA:TRUE
keyUsage = critical, keyCertSign
subjectKeyIdentifier = hash
[member]
basicConstraints = critical, CA:FALSE
keyUsage = critical, digitalSignature
extendedKeyUsage = serverAuth, clientAuth
subjectKeyIdentifier = hash
authorityKeyIdentifier = keyid
END
quietly ecparam -name prime256v1 -genkey -noout -out ca.key
quietly ecparam -name prime256v1 -genkey -noout -out key.pem
quietly req -config extensions.cnf -new -x509 -extensions authority -days 365 \
    -key ca.key -subj "/CN=colorful-dist authority" -out ca.pem
quietly req -config extensions.cnf -new -key key.pem -subj "/CN=colorful-dist" -out request.csr
quietly x509 -req -in request.csr -CA ca.pem -CAkey ca.key -set_serial 1 -days 365 \
    -extfile extensions.cnf -extensions member -out cert.pem

cat >dask.yaml <<END
distributed:
  comm:
    require-encryption: true
    default-scheme: tls
    tls:
      ca-file: '$seen_at/ca.pem'
      scheduler: &member
        cert: '$seen_at/cert.pem'
        key: '$seen_at/key.pem'
      worker: *member
      client: *member
END
