openapi: "3.1.0"
info:
  title: stsvend
  version: "1"
  description: >-
    Issues STS prepaid-meter tokens, and manages the keys, licences and users behind them. Sign in at
    POST /v1/sessions. Each operation's x-roles are the roles of which any one allows it. The role sell
    may call whatever vend may, but only for positive credit without flags or newConfig. An unknown field or
    parameter is refused, except by a GET that takes none. Replies may gain fields.
security: [{bearer: []}]

paths:
  /v1/sessions:
    post:
      operationId: signIn
      summary: Sign in
      security: []
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/SignIn"}}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/Session"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/sessions/current:
    get:
      operationId: showSession
      summary: Who is signed in
      x-roles: [vend, engineer, operate, audit, admin]
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/CurrentSession"}}}
        default: {$ref: "#/components/responses/Refusal"}
    delete:
      operationId: signOut
      summary: End this access token
      x-roles: [vend, engineer, operate, audit, admin]
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/Empty"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/tokens/credit:
    post:
      operationId: issueCredit
      summary: Issue credit, after any key change that is due
      x-roles: [vend]
      parameters:
        - $ref: "#/components/parameters/idempotencyKey"
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/AmountRequest"}}}
      responses:
        "200":
          description: Done.
          headers: {Idempotent-Replayed: {$ref: "#/components/headers/replayed"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/IssuedOrPreview"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/tokens/management:
    post:
      operationId: issueManagement
      summary: Issue a token that manages one meter
      x-roles: [engineer]
      parameters:
        - $ref: "#/components/parameters/idempotencyKey"
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/AmountRequest"}}}
      responses:
        "200":
          description: Done.
          headers: {Idempotent-Replayed: {$ref: "#/components/headers/replayed"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/IssuedOrPreview"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/tokens/set-control:
    post:
      operationId: issueSetControl
      summary: Issue a token that sets a flag or a control element
      x-roles: [engineer]
      parameters:
        - $ref: "#/components/parameters/idempotencyKey"
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/SetControlRequest"}}}
      responses:
        "200":
          description: Done.
          headers: {Idempotent-Replayed: {$ref: "#/components/headers/replayed"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/IssuedOrPreview"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/tokens/key-change:
    post:
      operationId: issueKeyChange
      summary: Issue a key change set
      x-roles: [engineer]
      parameters:
        - $ref: "#/components/parameters/idempotencyKey"
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/KeyChangeRequest"}}}
      responses:
        "200":
          description: Done.
          headers: {Idempotent-Replayed: {$ref: "#/components/headers/replayed"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/IssuedOrPreview"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/tokens/ditk-change:
    post:
      operationId: issueDitkChange
      summary: Issue a key change set from the factory's key
      x-roles: [engineer]
      parameters:
        - $ref: "#/components/parameters/idempotencyKey"
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/DitkChangeRequest"}}}
      responses:
        "200":
          description: Done.
          headers: {Idempotent-Replayed: {$ref: "#/components/headers/replayed"}}
          content: {application/json: {schema: {$ref: "#/components/schemas/IssuedOrPreview"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/tokens/meter-test:
    post:
      operationId: issueMeterTest
      summary: Issue a test or display token for any meter
      x-roles: [engineer]
      parameters:
        - $ref: "#/components/parameters/idempotencyKey"
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/MeterTestRequest"}}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/IssuedMeterTest"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/tokens:
    get:
      operationId: fetchTokens
      summary: Your latest tokens under a messageId
      x-roles: [vend, engineer]
      parameters:
        - {name: messageId, in: query, required: true, schema: {type: string}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/Issued"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/tokens/verify:
    post:
      operationId: verifyToken
      summary: Check a token against a meter
      x-roles: [vend, engineer, audit]
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/VerifyRequest"}}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/Verification"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/id-records/parse:
    post:
      operationId: parseIdRecord
      summary: Read an IDRecord or a Record2
      x-roles: [vend, engineer, operate, audit, admin]
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/IdRecordRequest"}}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/MeterConfig"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/tids/reset:
    post:
      operationId: resetTids
      summary: Forget used TIDs, in compliance-test mode only
      x-roles: [operate]
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/TidResetRequest"}}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/TidReset"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/status:
    get:
      operationId: showStatus
      summary: The modules and the alerts
      x-roles: [vend, engineer, operate, audit, admin]
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/kmcs:
    get:
      operationId: listKmcs
      summary: The trusted key management centres
      x-roles: [operate, audit]
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/Kmcs"}}}
        default: {$ref: "#/components/responses/Refusal"}
    post:
      operationId: trustKmc
      summary: Trust a KMC's public key
      x-roles: [operate]
      requestBody: {$ref: "#/components/requestBodies/File"}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/Kmc"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/kmcs/{name}:
    delete:
      operationId: distrustKmc
      summary: Forget a KMC
      x-roles: [operate]
      parameters:
        - $ref: "#/components/parameters/name"
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/Empty"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/modules/{module}/key-requests:
    post:
      operationId: requestKeys
      summary: Make a load request to send to a KMC
      x-roles: [operate]
      parameters:
        - $ref: "#/components/parameters/module"
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/KeyRequestRequest"}}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/KeyRequest"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/key-loads:
    post:
      operationId: loadKeys
      summary: Load a key load file into the module that it is for
      x-roles: [operate]
      parameters:
        - {name: dryRun, in: query, schema: {type: boolean}, description: Only check the file.}
        - name: dropKeys
          in: query
          schema: {type: boolean}
          description: Accept the losses that a dry run shows in dropped, droppedRegisters, failures and missing.
        - name: keys
          in: query
          schema: {type: string}
          description: Load only these, as in 123456/1,123456/2. By default, all that the file has.
      requestBody: {$ref: "#/components/requestBodies/File"}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/KeyLoad"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/modules/{module}/keys:
    get:
      operationId: listKeys
      summary: A module's keys and slots
      x-roles: [operate, audit]
      parameters:
        - $ref: "#/components/parameters/module"
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/Keys"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/modules/{module}/keys/{sgc}/{krn}:
    delete:
      operationId: deleteKey
      summary: Delete a key
      x-roles: [operate]
      parameters:
        - $ref: "#/components/parameters/module"
        - {name: sgc, in: path, required: true, schema: {type: integer}}
        - {name: krn, in: path, required: true, schema: {type: integer}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/Empty"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/modules/{module}/slots/{slot}:
    delete:
      operationId: deleteSlot
      summary: Delete all the keys of one KMC, or one of its registers
      x-roles: [operate]
      parameters:
        - $ref: "#/components/parameters/module"
        - {name: slot, in: path, required: true, schema: {type: string}}
        - name: register
          in: query
          schema: {type: integer, minimum: 1}
          description: Delete only this register, such as one that is set aside.
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/Empty"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/modules/{module}/log:
    get:
      operationId: showModuleLog
      summary: A module's own log, the newest first
      x-roles: [operate, audit]
      parameters:
        - $ref: "#/components/parameters/module"
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 100, default: 20}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/ModuleLog"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/modules/{module}/ditk:
    post:
      operationId: loadDitk
      summary: Wait for custodians to enter or note down a DITK
      x-roles: [operate]
      parameters:
        - $ref: "#/components/parameters/module"
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/DitkRequest"}}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/Ditk"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/licences:
    post:
      operationId: loadLicence
      summary: Load a licence into the module that it is for
      x-roles: [operate]
      requestBody: {$ref: "#/components/requestBodies/File"}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/Licence"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/ledger:
    get:
      operationId: searchLedger
      summary: A page of requests and their results, the newest first
      x-roles: [audit]
      parameters:
        - $ref: "#/components/parameters/meter"
        - $ref: "#/components/parameters/messageId"
        - $ref: "#/components/parameters/user"
        - $ref: "#/components/parameters/from"
        - $ref: "#/components/parameters/until"
        - $ref: "#/components/parameters/limit"
        - {name: before, in: query, schema: {type: string}, description: The `next` of the page before.}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/LedgerPage"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/ledger.csv:
    get:
      operationId: exportLedger
      summary: All that a search finds, as CSV
      x-roles: [audit]
      parameters:
        - $ref: "#/components/parameters/meter"
        - $ref: "#/components/parameters/messageId"
        - $ref: "#/components/parameters/user"
        - $ref: "#/components/parameters/from"
        - $ref: "#/components/parameters/until"
      responses:
        "200":
          description: Done.
          content: {text/csv: {schema: {type: string}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/totals:
    get:
      operationId: showTotals
      summary: Counts of requests by hour and module, the oldest first
      x-roles: [operate, audit]
      parameters:
        - {name: hours, in: query, schema: {type: integer, minimum: 1, maximum: 2400, default: 24}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/Totals"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/audit:
    get:
      operationId: showAudit
      summary: A page of the audit trail, the newest first
      x-roles: [audit]
      parameters:
        - $ref: "#/components/parameters/limit"
        - {name: before, in: query, schema: {type: integer}, description: The `next` of the page before.}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/AuditPage"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/reconciliations:
    post:
      operationId: reconcile
      summary: Compare the modules' counters with the ledger
      x-roles: [audit]
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/Reconciliation"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/users:
    get:
      operationId: listUsers
      summary: The users
      x-roles: [admin]
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/Users"}}}
        default: {$ref: "#/components/responses/Refusal"}
    post:
      operationId: addUser
      summary: Add a user
      x-roles: [admin]
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/NewUser"}}}
      responses:
        "201":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/User"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/users/{name}:
    patch:
      operationId: changeUser
      summary: Change the fields that are given
      x-roles: [admin]
      parameters:
        - $ref: "#/components/parameters/name"
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/UserChange"}}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/User"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/virtual-meter:
    get:
      operationId: showVirtualMeter
      summary: The virtual meter, in `stsvend dev` only
      x-roles: [vend, engineer, audit]
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/VirtualMeter"}}}
        default: {$ref: "#/components/responses/Refusal"}
    put:
      operationId: installVirtualMeter
      summary: Put a new virtual meter in its place
      x-roles: [vend, engineer, audit]
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Meter"}}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/VirtualMeter"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/virtual-meter/tokens:
    post:
      operationId: enterToken
      summary: Key a token into the virtual meter
      x-roles: [vend, engineer, audit]
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/TokenEntry"}}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/VirtualMeter"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/openapi.json:
    get:
      operationId: showOpenApi
      summary: This description
      security: []
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {type: object}}}
        default: {$ref: "#/components/responses/Refusal"}
  /healthz:
    get:
      operationId: showHealth
      summary: Whether the process is alive
      security: []
      responses:
        "200":
          description: Done.
          content: {text/plain: {schema: {type: string}}}
        default: {$ref: "#/components/responses/Refusal"}
  /readyz:
    get:
      operationId: showReadiness
      summary: Whether it can vend
      security: []
      responses:
        "200":
          description: Done.
          content: {text/plain: {schema: {type: string}}}
        "503":
          description: It cannot, because of the database, a clock or the modules. The text says which.
          content: {text/plain: {schema: {type: string}}}
        default: {$ref: "#/components/responses/Refusal"}
  /metrics:
    get:
      operationId: showMetrics
      summary: Metrics for Prometheus
      security: []
      responses:
        "200":
          description: Done.
          content: {text/plain: {schema: {type: string}}}
        default: {$ref: "#/components/responses/Refusal"}

components:
  securitySchemes:
    bearer: {type: http, scheme: bearer}

  headers:
    replayed:
      description: Present if the tokens are those of an earlier call with the same key, and nothing new was sold.
      schema: {type: string, const: "true"}
  parameters:
    idempotencyKey:
      name: Idempotency-Key
      in: header
      schema: {type: string, maxLength: 200}
      description: >-
        Serves as the messageId. The same request under the same key gives the same tokens again, and another
        request is refused. A request that was refused may be sent again.
    module: {name: module, in: path, required: true, schema: {type: string}, description: Its name or serial number.}
    name: {name: name, in: path, required: true, schema: {type: string}}
    meter: {name: meter, in: query, schema: {type: string}, description: A DRN or a PAN.}
    messageId: {name: messageId, in: query, schema: {type: string}}
    user: {name: user, in: query, schema: {type: string}}
    from: {name: from, in: query, schema: {type: string}, description: A UTC date or time.}
    until: {name: until, in: query, schema: {type: string}, description: A UTC date or time that is not included.}
    limit: {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}

  requestBodies:
    File:
      description: The file or the whole e-mail, in whatever encoding it was saved.
      required: true
      content: {application/octet-stream: {}}

  responses:
    Refusal:
      description: >-
        400 a bad argument; 401 not signed in; 403 not allowed; 404 not found; 409 not on this server; 422 no
        key or module can do it; 503 a fault or overload.
      content: {application/json: {schema: {$ref: "#/components/schemas/Message"}}}

  schemas:
    Empty:
      type: object
      properties: {}
    Message:
      type: object
      required: [eCode, eMsgEn]
      properties:
        eCode: {type: string}
        eMsgEn: {type: string}
    SignIn:
      type: object
      required: [username, password]
      properties:
        username: {type: string}
        password: {type: string}
        console: {type: boolean, description: "Ask for the longer life of a console sign-in."}
    Session:
      type: object
      required: [accessToken, expiresInSeconds]
      properties:
        accessToken: {type: string}
        expiresInSeconds: {type: integer}
    CurrentSession:
      type: object
      required: [user, hasVirtualMeter]
      properties:
        user: {$ref: "#/components/schemas/User"}
        hasVirtualMeter: {type: boolean}
    Meter:
      type: object
      required: [drn, ea, tct, sgc, krn, ti]
      properties:
        drn: {type: string, description: "A DRN or a PAN."}
        ea: {type: integer, enum: [7, 11]}
        tct: {type: integer}
        sgc: {type: integer}
        krn: {type: integer}
        ti: {type: integer}
    MeterConfig:
      type: object
      required: [drn, ea, tct, sgc, krn, ti, ken]
      properties:
        drn: {type: string, description: "A DRN or a PAN."}
        ea: {type: integer, enum: [7, 11]}
        tct: {type: integer}
        sgc: {type: integer}
        krn: {type: integer}
        ti: {type: integer}
        ken: {type: integer}
        doe: {type: string, description: "YYMM, or 0000 for none."}
        newConfig: {$ref: "#/components/schemas/Amendment"}
        allowKrnUpdate: {type: boolean, default: true}
        allowKenUpdate: {type: boolean, default: true}
        allow3Kct: {type: boolean, default: false}
    Amendment:
      type: object
      required: [toSgc, toKrn, toTi]
      properties:
        toSgc: {type: integer}
        toKrn: {type: integer}
        toTi: {type: integer}
    Advice:
      type: object
      required: [toSgc, toKrn, toTi, toKen, idRecord, record2, rollover, toVkKcv]
      properties:
        toSgc: {type: integer}
        toKrn: {type: integer}
        toTi: {type: integer}
        toKen: {type: integer}
        idRecord: {type: string}
        record2: {type: string}
        rollover: {type: boolean}
        toVkKcv: {type: string}
    AmountRequest:
      type: object
      required: [meterConfig, subclass, transferAmount]
      properties:
        messageId: {type: string, description: "Names the request in the ledger."}
        meterConfig: {$ref: "#/components/schemas/MeterConfig"}
        dryRun: {type: boolean, description: "Only say what would be issued."}
        subclass:
          {type: integer,
           description: "For credit, 0 electricity, 1 water, 2 gas, 3 time; 4 to 7 the same in currency."}
        transferAmount:
          {type: number, format: double,
           description: "For credit, tenths of a kWh, kL, m3 or minute, or 0.00001 of the currency."}
        tokenTime:
          {type: integer, format: int64,
           description: "As in the Thrift API; read only with flag 1 or 2."}
        flags: {type: integer, description: "1 EXTERNAL_CLOCK, 2 TID_ADJUST_BDT, 4 SPECIAL_RESERVED."}
    SetControlRequest:
      type: object
      required: [meterConfig, isFlag, index, value]
      properties:
        messageId: {type: string, description: "Names the request in the ledger."}
        meterConfig: {$ref: "#/components/schemas/MeterConfig"}
        dryRun: {type: boolean, description: "Only say what would be issued."}
        isFlag: {type: boolean}
        index: {type: integer}
        value: {type: integer}
        tokenTime:
          {type: integer, format: int64,
           description: "As in the Thrift API; read only with flag 1 or 2."}
        flags: {type: integer, description: "1 EXTERNAL_CLOCK, 2 TID_ADJUST_BDT, 4 SPECIAL_RESERVED."}
    KeyChangeRequest:
      type: object
      required: [meterConfig, newConfig]
      properties:
        messageId: {type: string, description: "Names the request in the ledger."}
        meterConfig: {$ref: "#/components/schemas/MeterConfig"}
        dryRun: {type: boolean, description: "Only say what would be issued."}
        newConfig: {$ref: "#/components/schemas/Amendment"}
    DitkChangeRequest:
      type: object
      required: [meterConfig]
      properties:
        messageId: {type: string, description: "Names the request in the ledger."}
        meterConfig: {$ref: "#/components/schemas/MeterConfig"}
        dryRun: {type: boolean, description: "Only say what would be issued."}
    MeterTestRequest:
      type: object
      required: [subclass, control]
      properties:
        messageId: {type: string}
        subclass: {type: integer}
        control: {type: integer, format: int64}
        mfrcode: {type: integer, description: "The maker's code. Subclasses 0 to 2 take it, and encode 0."}
    Token:
      type: object
      required: [drn, ea, tct, sgc, krn, ti, pan, tokenClass, subclass, tid, transferAmount, isReservedTid,
                 description, stsUnitName, scaledAmount, scaledUnitName, tokenDec, tokenHex, idSm, vkKcv]
      properties:
        drn: {type: string, description: "A DRN or a PAN."}
        ea: {type: integer, enum: [7, 11]}
        tct: {type: integer}
        sgc: {type: integer}
        krn: {type: integer}
        ti: {type: integer}
        pan: {type: string}
        tokenClass: {type: integer}
        subclass: {type: integer}
        tid: {type: integer}
        transferAmount: {type: number, format: double}
        isReservedTid: {type: boolean}
        newConfig: {$ref: "#/components/schemas/Advice"}
        description: {type: string}
        stsUnitName: {type: string}
        scaledAmount: {type: string}
        scaledUnitName: {type: string}
        tokenDec: {type: string, pattern: "^[0-9]{20}$"}
        tokenHex: {type: string}
        idSm: {type: string}
        vkKcv: {type: string}
    MeterTestToken:
      type: object
      required: [drn, pan, tokenClass, subclass, control, mfrcode, description, tokenDec, tokenHex]
      properties:
        drn: {type: string}
        pan: {type: string}
        tokenClass: {type: integer}
        subclass: {type: integer}
        control: {type: integer, format: int64}
        mfrcode: {type: integer}
        description: {type: string}
        tokenDec: {type: string, pattern: "^[0-9]{20}$"}
        tokenHex: {type: string}
    Issued:
      type: object
      required: [messageId, tokens]
      properties:
        messageId: {type: string}
        tokens:
          {type: array, items: {$ref: "#/components/schemas/Token"},
           description: "In the meter's order. If the first has newConfig, store it in the meter's record."}
    Preview:
      type: object
      required: [dryRun, costsTransaction, tokenCount]
      properties:
        dryRun: {type: boolean}
        costsTransaction: {type: boolean}
        tokenCount: {type: integer}
        transferAmount: {type: number, format: double, description: "After rounding."}
        description: {type: string, description: "This and the next two are those of the last token."}
        scaledAmount: {type: string}
        scaledUnitName: {type: string}
        newConfig: {$ref: "#/components/schemas/Advice"}
    IssuedOrPreview:
      oneOf: [{$ref: "#/components/schemas/Issued"}, {$ref: "#/components/schemas/Preview"}]
    IssuedMeterTest:
      type: object
      required: [messageId, meterTestToken]
      properties:
        messageId: {type: string}
        meterTestToken: {$ref: "#/components/schemas/MeterTestToken"}
    VerifyRequest:
      type: object
      required: [meterConfig, tokenDec]
      properties:
        meterConfig: {$ref: "#/components/schemas/MeterConfig"}
        tokenDec: {type: string}
    Verification:
      type: object
      required: [validationResult]
      properties:
        validationResult: {type: string, enum: [EVerify.Ok, EVerify.Crc, EVerify.KeyExpired, EVerify.DdtkCredit]}
        token: {$ref: "#/components/schemas/Token"}
        meterTestToken: {$ref: "#/components/schemas/MeterTestToken"}
    IdRecordRequest:
      type: object
      required: [idRecord]
      properties:
        idRecord: {type: string}
    TidResetRequest:
      type: object
      required: [panPattern]
      properties:
        panPattern: {type: string, description: "Digits, ? and *."}
    TidReset:
      type: object
      required: [drns]
      properties:
        drns: {type: array, items: {type: string}}
    Status:
      type: object
      required: [ready, modules, alerts]
      properties:
        ready: {type: boolean}
        modules: {type: array, items: {$ref: "#/components/schemas/Module"}}
        alerts: {type: array, items: {$ref: "#/components/schemas/Message"}}
    Module:
      type: object
      required: [name, link, health, queueDepth, keyCount, alerts]
      properties:
        name: {type: string}
        link: {type: string}
        health: {type: string, enum: [joining, ready, absent, faulty]}
        queueDepth: {type: integer}
        keyCount: {type: integer}
        alerts: {type: array, items: {$ref: "#/components/schemas/Message"}}
        moduleId: {type: string}
        idSm: {type: string}
        hardwareId: {type: string}
        firmwareId: {type: string}
        firmware: {type: string, enum: [vending, manufacturing]}
        api: {type: string, enum: [sts6, sts04a]}
        clockAheadSeconds: {type: integer, format: int64}
        transactionsLeft: {type: integer, format: int64}
        licenceNonce: {type: string}
        licenceExpires: {type: string, format: date-time}
    ModuleLog:
      type: object
      required: [entries]
      properties:
        entries: {type: array, items: {$ref: "#/components/schemas/ModuleLogEntry"}}
    ModuleLogEntry:
      type: object
      required: [at, type, message]
      properties:
        at: {type: string, format: date-time}
        type: {type: integer}
        message: {type: string}
    Kmcs:
      type: object
      required: [kmcs]
      properties:
        kmcs: {type: array, items: {$ref: "#/components/schemas/Kmc"}}
    Kmc:
      type: object
      required: [name, fingerprint, expires, trustedBy, trustedAt]
      properties:
        name: {type: string}
        fingerprint: {type: string}
        expires: {type: string, format: date-time}
        trustedBy: {type: string}
        trustedAt: {type: string, format: date-time}
    KeyRequestRequest:
      type: object
      properties:
        kmc: {type: string, description: "Needed if several are trusted."}
        dropKeys: {type: boolean, description: "Even if that finishes an unfinished load without some keys."}
    KeyRequest:
      type: object
      required: [record, email]
      properties:
        record: {type: string}
        email: {type: string, description: "The record in the form for an e-mail."}
    KeyLoad:
      type: object
      required: [dryRun, module, kmc, added, replaced, dropped, failures]
      properties:
        dryRun: {type: boolean}
        module: {type: string}
        kmc: {type: string}
        added: {type: array, items: {$ref: "#/components/schemas/Key"}}
        replaced: {type: array, items: {$ref: "#/components/schemas/Key"}}
        dropped: {type: array, items: {$ref: "#/components/schemas/Key"}}
        failures: {type: array, items: {$ref: "#/components/schemas/KeyFailure"}}
        leftOut: {type: array, items: {$ref: "#/components/schemas/Key"}, description: "Not chosen."}
        missing:
          type: array
          items: {$ref: "#/components/schemas/Key"}
          description: In use before an unfinished load, and not taken back by the module.
        droppedRegisters: {type: array, items: {$ref: "#/components/schemas/SetAsideRegister"}}
        skipped: {type: array, items: {$ref: "#/components/schemas/SkippedRecord"}}
        finished:
          type: boolean
          description: Until a load has finished, the module sells under no key from that KMC.
    KeyFailure:
      type: object
      required: [sgc, krn, reason]
      properties:
        sgc: {type: integer}
        krn: {type: integer}
        reason: {type: string}
    Keys:
      type: object
      required: [module, health, keys, slots]
      properties:
        module: {type: string}
        health: {type: string, enum: [joining, ready, absent, faulty]}
        keys: {type: array, items: {$ref: "#/components/schemas/Key"}}
        slots: {type: array, items: {$ref: "#/components/schemas/Slot"}}
        setAside: {type: array, items: {$ref: "#/components/schemas/SetAsideRegister"}}
        uncheckedRegisters: {type: integer, description: "Not read yet, or only remembered."}
    Key:
      type: object
      required: [sgc, krn, name, type, dkga, baseDate, ken, activeFrom, expires, unitsLeft, currencyLeft]
      properties:
        sgc: {type: integer}
        krn: {type: integer}
        name: {type: string}
        type: {type: string}
        dkga: {type: integer}
        baseDate: {type: integer}
        ken: {type: integer}
        activeFrom: {type: string, format: date-time}
        expires: {type: string, format: date-time}
        unitsLeft: {type: [integer, "null"], format: int64}
        currencyLeft: {type: [number, "null"]}
        checkValue: {type: string}
        slot: {type: string}
        isTestKey: {type: boolean}
        register: {type: integer, description: "It holds only until keys are next loaded."}
    SetAsideRegister:
      type: object
      required: [register, slot, reason]
      properties:
        register: {type: integer}
        slot: {type: string}
        sgc: {type: integer}
        krn: {type: integer}
        reason: {type: string}
    SkippedRecord:
      type: object
      required: [record, reason]
      properties:
        record: {type: integer, description: "Its place in the file, from 1."}
        sgc: {type: integer}
        krn: {type: integer}
        reason: {type: string}
    Slot:
      type: object
      required: [name, state, keyCount]
      properties:
        name: {type: string}
        state: {type: string, enum: [pending, loading, active]}
        keyCount: {type: integer}
    DitkRequest:
      type: object
      required: [ea]
      properties:
        ea: {type: integer, enum: [7, 11]}
        components: {type: integer, enum: [2, 3], default: 2}
        checkValue: {type: string, description: "Of the DITK to enter."}
        generate: {type: boolean, description: "Have the module make one instead."}
    Ditk:
      type: object
      required: [checkValue]
      properties:
        checkValue: {type: string}
    Licence:
      type: object
      required: [module, transactionsLeft]
      properties:
        module: {type: string}
        transactionsLeft: {type: integer, format: int64}
        licenceExpires: {type: string, format: date-time}
    LedgerPage:
      type: object
      required: [entries, next]
      properties:
        entries: {type: array, items: {$ref: "#/components/schemas/LedgerEntry"}}
        next: {type: [string, "null"]}
    LedgerEntry:
      type: object
      required: [id, at, user, messageId, call, arguments, outcome]
      properties:
        id: {type: string}
        at: {type: string, format: date-time}
        user: {type: string}
        messageId: {type: string}
        call: {type: string}
        arguments: {type: string}
        outcome: {type: string, enum: [pending, issued, refused, withheld, unknown, abandoned]}
        drn: {type: string}
        moduleId: {type: string}
        eCode: {type: string}
        eMsgEn: {type: string}
        tokens: {type: array, items: {$ref: "#/components/schemas/Token"}}
        meterTestToken: {$ref: "#/components/schemas/MeterTestToken"}
    Totals:
      type: object
      required: [totals]
      properties:
        totals: {type: array, items: {$ref: "#/components/schemas/HourlyTotal"}}
    HourlyTotal:
      type: object
      required: [hour, moduleId, issued, charged, refused]
      properties:
        hour: {type: string, format: date-time}
        moduleId: {type: string, description: "Empty for requests that reached none."}
        issued: {type: integer, format: int64}
        charged: {type: integer, format: int64, description: "Transactions taken from the licence."}
        refused: {type: integer, format: int64}
    AuditPage:
      type: object
      required: [entries, next]
      properties:
        entries: {type: array, items: {$ref: "#/components/schemas/AuditEntry"}}
        next: {type: [integer, "null"], format: int64}
    AuditEntry:
      type: object
      required: [id, at, actor, action, subject, detail]
      properties:
        id: {type: integer, format: int64}
        at: {type: string, format: date-time}
        actor: {type: string}
        action: {type: string}
        subject: {type: string}
        detail: {type: string}
    Reconciliation:
      type: object
      required: [periods, unread]
      properties:
        periods: {type: array, items: {$ref: "#/components/schemas/CounterPeriod"}}
        unread:
          {type: array, items: {type: string},
           description: "Modules whose counters could not be read now."}
    CounterPeriod:
      type: object
      required: [moduleId, from, until, firstReading, lastReading, used, charged, unknown, inFlight,
                 discrepancy, unknownOutcomes]
      properties:
        moduleId: {type: string}
        from: {type: string, format: date-time}
        until: {type: string, format: date-time}
        firstReading: {type: integer, format: int64}
        lastReading: {type: integer, format: int64}
        used: {type: integer, format: int64}
        charged: {type: integer, format: int64}
        unknown: {type: integer, format: int64}
        inFlight: {type: integer, format: int64}
        discrepancy: {type: integer, format: int64}
        unknownOutcomes: {type: array, items: {$ref: "#/components/schemas/UnknownOutcome"}}
    UnknownOutcome:
      type: object
      required: [id, messageId, outcome]
      properties:
        id: {type: string}
        messageId: {type: string}
        outcome: {type: string}
    Users:
      type: object
      required: [users]
      properties:
        users: {type: array, items: {$ref: "#/components/schemas/User"}}
    User:
      type: object
      required: [name, roles, disabled, safeReplay, supplyGroups, unitsPerToken, unitsPerDay,
                 currencyPerToken, currencyPerDay]
      properties:
        name: {type: string}
        roles: {type: array, items: {type: string, enum: [sell, vend, engineer, operate, audit, admin]}}
        disabled: {type: boolean}
        safeReplay: {type: boolean, description: "Every messageId acts as an Idempotency-Key."}
        supplyGroups: {type: array, items: {type: integer}, description: "Empty for all."}
        unitsPerToken: {type: [integer, "null"], format: int64}
        unitsPerDay: {type: [integer, "null"], format: int64}
        currencyPerToken: {type: [integer, "null"], format: int64}
        currencyPerDay: {type: [integer, "null"], format: int64}
        tokensPerMeter: {type: [integer, "null"], format: int64, description: "In a day. Null for the role's default."}
        callsPerMinute: {type: [integer, "null"], format: int64}
        warning: {type: string, description: "If the call set a weak password."}
    NewUser:
      type: object
      required: [name, password]
      properties:
        name: {type: string}
        password: {type: string}
        roles: {type: array, items: {type: string, enum: [sell, vend, engineer, operate, audit, admin]}}
        disabled: {type: boolean}
        safeReplay: {type: boolean, description: "Every messageId acts as an Idempotency-Key."}
        supplyGroups: {type: array, items: {type: integer}, description: "Empty for all."}
        unitsPerToken: {type: [integer, "null"], format: int64}
        unitsPerDay: {type: [integer, "null"], format: int64}
        currencyPerToken: {type: [integer, "null"], format: int64}
        currencyPerDay: {type: [integer, "null"], format: int64}
        tokensPerMeter: {type: [integer, "null"], format: int64, description: "In a day. Null for the role's default."}
        callsPerMinute: {type: [integer, "null"], format: int64}
    UserChange:
      type: object
      properties:
        password: {type: string}
        roles: {type: array, items: {type: string, enum: [sell, vend, engineer, operate, audit, admin]}}
        disabled: {type: boolean}
        safeReplay: {type: boolean, description: "Every messageId acts as an Idempotency-Key."}
        supplyGroups: {type: array, items: {type: integer}, description: "Empty for all."}
        unitsPerToken: {type: [integer, "null"], format: int64}
        unitsPerDay: {type: [integer, "null"], format: int64}
        currencyPerToken: {type: [integer, "null"], format: int64}
        currencyPerDay: {type: [integer, "null"], format: int64}
        tokensPerMeter: {type: [integer, "null"], format: int64, description: "In a day. Null for the role's default."}
        callsPerMinute: {type: [integer, "null"], format: int64}
    TokenEntry:
      type: object
      required: [tokenDec]
      properties:
        tokenDec: {type: string}
    VirtualMeter:
      type: object
      required: [drn, ea, tct, ti, key, balances]
      properties:
        drn: {type: string}
        ea: {type: integer}
        tct: {type: integer}
        sgc: {type: integer}
        krn: {type: integer}
        ti: {type: integer}
        key: {type: string}
        balances: {type: array, items: {$ref: "#/components/schemas/Balance"}}
        result: {type: string, description: "What it made of the token, by its name in IEC 62055-41."}
        rejected: {type: boolean}
        display: {type: string}
    Balance:
      type: object
      required: [name, amount, unit]
      properties:
        name: {type: string}
        amount: {type: string}
        unit: {type: string}
