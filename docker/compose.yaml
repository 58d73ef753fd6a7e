# Two nodes and two emulators behind a load balancer, on published test keys. See docs/how-to/production.md.
#
#   POSTGRES_PASSWORD=... STSVEND_PASSWORD=... docker compose -f docker/compose.yaml up --build

name: stsvend

x-stsvend: &stsvend
  image: stsvend
  pull_policy: never
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-emulator: &emulator
  <<: *stsvend
  command: [emulator, --dir, /var/lib/stsvend/module, --listen, "0.0.0.0:5100", --test-keys]
  healthcheck:
    test: [CMD, stsvend, module, probe, "tcp://localhost:5100"]
  depends_on:
    setup: {condition: service_completed_successfully}
  networks: [inner]
  restart: unless-stopped

x-node: &node
  <<: *stsvend
  tmpfs: ["/tmp:size=512m"]  # for the texts of a workbook, while it is imported
  environment:
    PGPASSWORD: ${POSTGRES_PASSWORD:?}
  volumes:
    - ./stsvend.yaml:/etc/stsvend/stsvend.yaml:ro
    - tls:/var/lib/stsvend:ro
  depends_on:
    emulator-1: {condition: service_healthy}
    emulator-2: {condition: service_healthy}
  networks: [inner]
  restart: unless-stopped
  stop_grace_period: 1m

services:
  postgres:
    image: postgres:15
    environment:
      POSTGRES_USER: stsvend
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, stsvend]
      interval: 2s
      start_period: 1m
    networks: [inner]
    restart: unless-stopped

  setup:
    <<: *stsvend
    build: {context: .., dockerfile: docker/Dockerfile}
    entrypoint: [sh, /etc/stsvend/setup.sh]
    environment:
      PGPASSWORD: ${POSTGRES_PASSWORD:?}
      STSVEND_PASSWORD: ${STSVEND_PASSWORD:?}
    volumes:
      - ./setup.sh:/etc/stsvend/setup.sh:ro
      - ./stsvend.yaml:/etc/stsvend/stsvend.yaml:ro
      - tls:/var/lib/stsvend
    depends_on:
      postgres: {condition: service_healthy}
    networks: [inner]

  emulator-1:
    <<: *emulator
    volumes: ["emulator-1:/var/lib/stsvend"]
  emulator-2:
    <<: *emulator
    volumes: ["emulator-2:/var/lib/stsvend"]

  node-1: *node
  node-2: *node

  balancer:
    image: haproxy:2.6
    command: [haproxy, -f, /usr/local/etc/haproxy/haproxy.cfg]
    volumes:
      - ./haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro
      - tls:/tls:ro
    ports: ["127.0.0.1:9443:9443", "127.0.0.1:9444:9444"]
    depends_on:
      node-1: {condition: service_healthy}
      node-2: {condition: service_healthy}
    networks:
      inner: {ipv4_address: 172.29.94.250}
      outer:
    restart: unless-stopped

networks:
  # Whoever reaches a module's port can vend, so nothing leads here but the balancer.
  inner:
    internal: true
    ipam: {config: [{subnet: 172.29.94.0/24}]}
  outer:

volumes:
  postgres:
  tls:
  emulator-1:
  emulator-2:
