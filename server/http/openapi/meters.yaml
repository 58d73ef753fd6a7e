paths:
  /v1/meters:
    get:
      operationId: searchMeters
      summary: A page of meter records, in order of PAN
      x-roles: [operate, audit]
      parameters:
        - $ref: "#/components/parameters/meterSgc"
        - $ref: "#/components/parameters/meterKrn"
        - $ref: "#/components/parameters/meterPending"
        - $ref: "#/components/parameters/notSeenSince"
        - $ref: "#/components/parameters/meterNumber"
        - $ref: "#/components/parameters/meterBlocked"
        - $ref: "#/components/parameters/meterDisagreeing"
        - {name: after, in: query, schema: {type: string}, description: The `next` of the page before.}
        - $ref: "#/components/parameters/limit"
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/MeterPage"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/meters.csv:
    get:
      operationId: exportMeters
      summary: All that a search finds, as a list that an import or a batch reads
      x-roles: [operate, audit]
      parameters:
        - $ref: "#/components/parameters/meterSgc"
        - $ref: "#/components/parameters/meterKrn"
        - $ref: "#/components/parameters/meterPending"
        - $ref: "#/components/parameters/notSeenSince"
        - $ref: "#/components/parameters/meterNumber"
        - $ref: "#/components/parameters/meterBlocked"
        - $ref: "#/components/parameters/meterDisagreeing"
      responses:
        "200":
          description: Done.
          content: {text/csv: {schema: {type: string}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/meters/{drn}:
    get:
      operationId: showMeter
      summary: A meter's record
      x-roles: [operate, audit, support]
      parameters:
        - $ref: "#/components/parameters/drn"
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/MeterRecord"}}}
        default: {$ref: "#/components/responses/Refusal"}
    put:
      operationId: putMeter
      summary: Add or replace a meter's record
      x-roles: [operate]
      parameters:
        - $ref: "#/components/parameters/drn"
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/MeterRecordRequest"}}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/MeterRecord"}}}
        default: {$ref: "#/components/responses/Refusal"}
    delete:
      operationId: deleteMeter
      summary: Delete a meter's record
      x-roles: [operate]
      parameters:
        - $ref: "#/components/parameters/drn"
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/Empty"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/meters/{drn}/block:
    put:
      operationId: blockMeter
      summary: Refuse all tokens for a meter, on both APIs
      x-roles: [operate]
      parameters:
        - $ref: "#/components/parameters/drn"
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/BlockRequest"}}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/MeterRecord"}}}
        default: {$ref: "#/components/responses/Refusal"}
    delete:
      operationId: unblockMeter
      summary: Lift a block
      x-roles: [operate]
      parameters:
        - $ref: "#/components/parameters/drn"
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/MeterRecord"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/meters/{drn}/confirm-key-change:
    post:
      operationId: confirmKeyChange
      summary: Note that the meter has taken its pending key change
      x-roles: [vend, engineer, operate, support]
      parameters:
        - $ref: "#/components/parameters/drn"
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/ConfirmationRequest"}}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/Confirmation"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/reports/key-changes:
    get:
      operationId: showKeyChangeProgress
      summary: How many meters of a supply group are on each key revision
      x-roles: [operate, audit]
      parameters:
        - {name: sgc, in: query, required: true, schema: {type: integer}, description: The supply group.}
        - {name: notSeenSince, in: query, schema: {type: string}, description: A UTC date; 90 days ago if absent.}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/KeyChangeProgress"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/reports/key-changes.csv:
    get:
      operationId: exportKeyChangeProgress
      summary: Those meters, with or without a record, as a list that a batch reads
      x-roles: [operate, audit]
      parameters:
        - {name: sgc, in: query, required: true, schema: {type: integer}, description: The supply group.}
        - $ref: "#/components/parameters/meterKrn"
        - $ref: "#/components/parameters/meterPending"
        - $ref: "#/components/parameters/notSeenSince"
        - {name: behind, in: query, schema: {type: boolean}, description: Those that are not on the latest key.}
      responses:
        "200":
          description: Done.
          content: {text/csv: {schema: {type: string}}}
        default: {$ref: "#/components/responses/Refusal"}

components:
  parameters:
    drn: {name: drn, in: path, required: true, schema: {type: string}, description: A DRN or a PAN.}
    meterSgc: {name: sgc, in: query, schema: {type: integer}, description: Those of this supply group.}
    meterKrn: {name: krn, in: query, schema: {type: integer}, description: Those on this key revision.}
    meterPending: {name: pending, in: query, schema: {type: boolean}, description: Those with a key change pending.}
    notSeenSince:
      {name: notSeenSince, in: query, schema: {type: string}, description: Those without credit since this UTC date.}
    meterNumber: {name: number, in: query, schema: {type: string}, description: Digits with which the DRN starts.}
    meterBlocked: {name: blocked, in: query, schema: {type: boolean}, description: Those that are blocked; or that are not.}
    meterDisagreeing:
      {name: disagreeing, in: query, schema: {type: boolean}, description: Those for which a call named another key.}

  schemas:
    MeterRecordRequest:
      type: object
      required: [meterConfig]
      properties:
        meterConfig: {$ref: "#/components/schemas/KeptConfig"}
        revision: {type: integer, description: "If given, it must still be the record's; 0 if there must be none."}
    KeptConfig:
      type: object
      required: [ea, tct, sgc, krn, ti, ken]
      properties:
        drn: {type: string, description: "If given, the meter that the path names."}
        ea: {type: integer, enum: [7, 11]}
        tct: {type: integer}
        sgc: {type: integer}
        krn: {type: integer}
        ti: {type: integer}
        ken: {type: integer}
        doe: {type: string, description: "YYMM, or 0000 for none."}
        allowKrnUpdate: {type: boolean, default: true}
        allowKenUpdate: {type: boolean, default: true}
        allow3Kct: {type: boolean, default: false}
    MeterRecord:
      type: object
      required: [drn, meterConfig, revision, changedAt, isBlocked, isPending, disagreements]
      properties:
        drn: {type: string}
        meterConfig: {$ref: "#/components/schemas/KeptConfig"}
        revision: {type: integer, description: "Rises with every change."}
        changedAt: {type: string, format: date-time}
        isBlocked: {type: boolean}
        blockReason: {type: string}
        isPending: {type: boolean, description: "Whether a sale by number now carries pendingKeyChange."}
        disagreements: {type: integer, format: int64, description: "Calls whose meterConfig named another key."}
        lastSeen: {type: string, format: date-time, description: "In a search: the time of its latest credit."}
        keyChanges:
          {type: array, items: {$ref: "#/components/schemas/RecordedKeyChange"},
           description: "Not in a search, nor are the next two. The oldest first."}
        lastDisagreement: {$ref: "#/components/schemas/Disagreement"}
        warning: {type: string, description: "Why a sale by this record may fail."}
    RecordedKeyChange:
      type: object
      required: [id, at, state, from, newConfig]
      properties:
        id: {type: string, description: "Of its ledger entry."}
        at: {type: string, format: date-time}
        state: {type: string, enum: [pending, confirmed, lapsed]}
        from: {$ref: "#/components/schemas/MeterConfig"}
        newConfig: {$ref: "#/components/schemas/Advice"}
    Disagreement:
      type: object
      required: [at, user, named]
      properties:
        at: {type: string, format: date-time}
        user: {type: string}
        named: {$ref: "#/components/schemas/MeterConfig"}
    MeterPage:
      type: object
      required: [entries, next]
      properties:
        entries: {type: array, items: {$ref: "#/components/schemas/MeterRecord"}}
        next: {type: [string, "null"]}
    BlockRequest:
      type: object
      required: [reason]
      properties:
        reason: {type: string, maxLength: 200, description: "Callers are told it."}
    ConfirmationRequest:
      type: object
      properties:
        tokenDec: {type: string, description: "Any token of the set that the meter took. Without it, the latest set."}
    Confirmation:
      type: object
      required: [drn, isPending]
      properties:
        drn: {type: string}
        isPending: {type: boolean, description: "Whether a later set is still pending."}
    KeyChangeProgress:
      type: object
      required: [sgc, latestKrn, notSeenSince, revisions]
      properties:
        sgc: {type: integer}
        latestKrn: {type: [integer, "null"], description: "Null if no module has a key of the group in use."}
        notSeenSince: {type: string, format: date-time}
        revisions: {type: array, items: {$ref: "#/components/schemas/RevisionCount"}}
    RevisionCount:
      type: object
      required: [krn, meters, withoutRecord, pending, notSeen]
      properties:
        krn: {type: integer}
        meters: {type: integer, format: int64}
        withoutRecord: {type: integer, format: int64, description: "Those of them that only the ledger knows."}
        pending: {type: integer, format: int64}
        notSeen: {type: integer, format: int64}
