paths:
  /v1/ledger:
    get:
      operationId: searchLedger
      summary: A page of requests and their results, the newest first
      description: A page that shows tokens is noted in the audit trail.
      x-roles: [audit]
      parameters:
        - $ref: "#/components/parameters/meter"
        - $ref: "#/components/parameters/messageId"
        - $ref: "#/components/parameters/user"
        - $ref: "#/components/parameters/ledgerSgc"
        - $ref: "#/components/parameters/ledgerOutcome"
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
      description: The export is noted in the audit trail.
      x-roles: [audit]
      parameters:
        - $ref: "#/components/parameters/meter"
        - $ref: "#/components/parameters/messageId"
        - $ref: "#/components/parameters/user"
        - $ref: "#/components/parameters/ledgerSgc"
        - $ref: "#/components/parameters/ledgerOutcome"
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

components:
  parameters:
    ledgerSgc:
      name: sgc
      in: query
      schema: {type: integer, minimum: 0, maximum: 999999}
      description: The supply group that the call named, as the meter's or as the one to move it to.
    ledgerOutcome:
      name: outcome
      in: query
      schema: {type: string, enum: [pending, issued, refused, withheld, unknown, abandoned]}
  schemas:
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
