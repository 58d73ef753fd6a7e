#!/bin/sh
# Makes what compose.yaml lacks at its first start: a certificate, the schema and a user.
set -eu
cd /var/lib/stsvend
settings=/etc/stsvend/stsvend.yaml

if [ ! -e certificate.pem ]; then
  openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 825 -subj /CN=stsvend \
    -addext subjectAltName=DNS:localhost,IP:127.0.0.1 -keyout key.pem -out certificate.pem
fi
chmod 755 .  # the balancer reads the certificate; the key is for its owner alone

stsvend migrate --config "$settings"
if ! stsvend user list --config "$settings" | grep -q '^admin '; then
  printf '%s\n' "$STSVEND_PASSWORD" |
    stsvend user add admin --roles vend,engineer,operate,audit,admin --config "$settings"
fi
