# The settings of both nodes of compose.yaml.

listen:
  address: 0.0.0.0

tls:
  certificate: /var/lib/stsvend/certificate.pem
  private_key: /var/lib/stsvend/key.pem

database:
  url: postgresql://stsvend@postgres:5432/stsvend  # libpq takes the password from PGPASSWORD

modules:
  - {name: first, link: "tcp://emulator-1:5100"}
  - {name: second, link: "tcp://emulator-2:5100"}
