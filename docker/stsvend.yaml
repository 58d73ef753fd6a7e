# The settings of both nodes of compose.yaml.

listen:
  address: 0.0.0.0
  proxies:
    - 172.29.94.250  # the balancer, in compose.yaml
    - 127.0.0.1      # or one that runs beside the node

tls:
  certificate: /var/lib/stsvend/certificate.pem
  private_key: /var/lib/stsvend/key.pem

database:
  url: postgresql://stsvend@postgres:5432/stsvend  # libpq takes the password from PGPASSWORD

modules:
  - {name: first, link: "tcp://emulator-1:5100"}
  - {name: second, link: "tcp://emulator-2:5100"}
