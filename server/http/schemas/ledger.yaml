components:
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
        purpose: {$ref: "#/components/schemas/Purpose"}
        reference: {type: string}
        void: {$ref: "#/components/schemas/Void"}
        isRepeat: {type: boolean, description: "Present if the meter had been given this reserved token before."}
        moduleId: {type: string}
        eCode: {type: string}
        eMsgEn: {type: string}
        tokens: {type: array, items: {$ref: "#/components/schemas/Token"}}
        meterTestToken: {$ref: "#/components/schemas/MeterTestToken"}
    Purpose: {type: string, enum: [sale, grant, replacement, test], description: "Why a token was made."}
    VoidRequest:
      type: object
      required: [reason]
      properties:
        reason: {type: string}
        replacement: {type: string, description: "The id of the entry that takes its place."}
    Void:
      type: object
      required: [at, user, reason, warning]
      properties:
        <<: &void
          at: {type: string, format: date-time}
          user: {type: string}
          reason: {type: string}
          replacement: {type: string}
          warning: {type: string, description: "It says that the token still works."}
    Voided:
      type: object
      required: [id, what, at, user, reason, warning]
      properties:
        <<: *void
        id: {type: string, description: "Of the entry that was voided."}
        what: {type: string}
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
        imported: {type: integer, format: int64, description: "Imported sales of this time. They are not in the balance."}
        discrepancy: {type: integer, format: int64}
        unknownOutcomes: {type: array, items: {$ref: "#/components/schemas/UnknownOutcome"}}
    UnknownOutcome:
      type: object
      required: [id, messageId, outcome]
      properties:
        id: {type: string}
        messageId: {type: string}
        outcome: {type: string}
