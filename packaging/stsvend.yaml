# The settings of stsvend.service. /usr/share/stsvend/stsvend.example.yaml shows every one.
# After a change: sudo -u stsvend stsvend check --config /etc/stsvend/stsvend.yaml

tls:
  certificate: tls/certificate.pem
  private_key: tls/key.pem

database:
  url: postgresql:///stsvend  # on this machine, as the user stsvend, with no password

modules:
  - name: main
    link: serial:/dev/stsvend/main
