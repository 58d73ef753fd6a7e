paths:
  /v1/status:
    get:
      operationId: showStatus
      summary: The modules and the alerts
      x-roles: [vend, engineer, operate, audit, admin, support]
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}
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
  schemas:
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
