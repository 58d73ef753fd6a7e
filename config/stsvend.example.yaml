# Settings for `stsvend serve --config FILE`. A line that is commented out shows the default.
# A relative path starts from this file's folder. A secret is written as itself, as {file: PATH} or
# as {env: NAME}.

listen:
  # address: 0.0.0.0
  # port: 9443                    # Thrift
  # http_port: 9444               # the JSON API, the console and the metrics; or `off`
  # status_port: off              # only /healthz, /readyz and /metrics, and never asks for a client certificate
  # proxies: []                   # addresses or networks whose PROXY header names the client: [10.0.0.5, 10.1.0.0/24]

tls:
  certificate: tls/certificate.pem  # with its chain; SIGHUP reads these files again
  private_key: tls/key.pem
  # client_ca:                    # if set, every client must show a certificate that it signed
  # client_crl:                   # and that these revocation lists, in PEM or DER, do not name
  # cbc_ciphers: true             # offer two older ciphers last, for Windows 8.1 and Server 2012 R2

database:
  # A libpq URL, and a secret. List several hosts to follow a promoted standby:
  # postgresql://stsvend:PASSWORD@db1,db2/stsvend
  url: {env: STSVEND_DATABASE_URL}
  # timeout_seconds: 10           # for a statement, and for saving tokens while the database is lost
  # migrate: true                 # false to leave the schema to `stsvend migrate`

modules:
  # A link is serial:DEVICE?baud=9600, tcp://HOST:PORT, edp://HOST:5100 or "emulator:".
  # Each takes api=sts6|sts04a and timeout_ms=5000, and firmware=vending|manufacturing to overrule our guess.
  - name: first
    link: serial:/dev/ttyUSB0?baud=9600

  # A legacy module knows nothing of its keys, so say what each register holds.
  # - link: serial:/dev/ttyUSB1?api=sts04a
  #   registers:
  #     - {register: 11, sgc: 123456, krn: 1, base_date: 1993, ken: 255, key_type: unique, dkga: 2,
  #        active_from: 1993-01-01}

  # The built-in emulator protects keys with software alone.
  # - link: "emulator:"
  #   emulator:
  #     dir: /var/lib/stsvend/emulator
  #     firmware: vending         # or manufacturing
  #     test_keys: false          # whether a new one starts with the published test keys
  #     sta_tables:               # a file of licensed STA tables, for EA07 tokens that real meters take
  #     passphrase:               # a secret that encrypts its state; by default a key file in `dir` does

vending:
  # compliance_test_mode: false   # allows ctsResetTidList, and so repeated TIDs; never in production
  # allow_future_base_date: false # allows a key change to a key whose base date has not come

meters:
  # refuse_other_config: false    # refuses a full meterConfig that disagrees with the meter's record
  # pending_days: 90              # the least time for which slips repeat a key change that nobody has confirmed

# What customers read on their slips.
utility:
  # name:                         # such as "Lakeside Power"
  # help_line:                    # such as "0800 123 456"
  # currency:                     # such as KES; it names credit in currency, and converts nothing
  # time_zone: UTC                # such as Africa/Nairobi; by default that of `reports`, if that is set
  # language: en                  # or fr, pt or sw; the header Accept-Language asks for another
  # languages:                    # a folder of files such as fr.yaml, which correct a language or add one

reports:
  # time_zone: UTC                # whose days and months a report follows; by default the utility's

# Sealing is off without this section. `stsvend ledger keygen` makes the key, which is a secret.
# seal:
#   key: {file: seal.key}
#   every_seconds: 60
#   checkpoint_file: /var/lib/stsvend/checkpoint   # where the node remembers its latest; by default nowhere

approvals:
  # required: false               # makes a dangerous change wait for a second person
  # hours: 24                     # after which a request that nobody has approved expires

sign_in:
  # token_seconds: 300            # the life of an access token; at most 86400
  # console_token_seconds: 3600   # the same for the web console
  # least_password_length: 1      # in characters, for passwords that are set from now on

limits:
  # connections: 10000            # on each port; past this, the one silent longest is closed
  # handshake_seconds: 10
  # read_seconds: 10              # from a request's first byte to its last
  # write_seconds: 10
  # idle_seconds:                 # closes any silent connection; if unset, only one that never signed in, after 3600
  # module_queue: 2000            # requests that may wait for one module ahead of a user's next
  # module_wait_seconds: 15       # and how long they may expect to wait
  # password_hashes: 1            # computed at once, at 19 MiB each
  # clock_skew_seconds: 900       # between this node's clock and the database's; past this it stops selling

alerts:
  # transactions_left: 10000
  # expiry_days: 30               # of a licence, a key or a certificate
  # units_left: 100000            # of a key's limit
  # currency_left: 10000          # the same, in whole units of the currency
  # clock_drift_seconds: 300      # between a module's clock and this node's
  # clock_skew_seconds: 10        # between this node's clock and the database's
  # tid_lead_hours: 6             # by which a meter's TIDs may run ahead

retention:
  # tid_days: 90                  # or forever; a vend dated further back than this is refused
  # ledger_days: forever
  # reference_days: 400           # or forever; how long after a sale is pruned its reference is still refused
  # refusal_burst: 300            # a user's refusals in a row that the ledger keeps; or unlimited

log:
  # level: info                   # debug, info, warning or error
  # format:                       # text or json; by default text on a terminal and json elsewhere
