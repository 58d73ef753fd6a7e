components:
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
           description: "Those that lead to its key, the oldest first. Not in a search, nor are the next three."}
        keyHistory: {$ref: "#/components/schemas/KeyHistory"}
        lastDisagreement: {$ref: "#/components/schemas/Disagreement"}
        warning: {type: string, description: "Why a sale by this record may fail."}
    RecordedKeyChange:
      type: object
      required: [id, at, state, from, newConfig]
      properties:
        id: {type: string, description: "Of its ledger entry."}
        at: {type: string, format: date-time}
        state:
          {type: string, enum: [pending, confirmed, lapsed],
           description: "It has lapsed once it is presumed to have been entered."}
        from: {$ref: "#/components/schemas/MeterConfig"}
        newConfig: {$ref: "#/components/schemas/Advice"}
        isSetAside: {type: boolean, description: "Only in keyHistory: it does not lead to the meter's present key."}
        source: {type: string, description: "Only in keyHistory: the system that issued it, if it was imported."}
        isFromDitk: {type: boolean, description: "Only in keyHistory: its set works on the factory's key, not on from."}
    KeyHistory:
      type: array
      description: Every key change that was issued for the meter, the oldest first. It has no tokens.
      items: {$ref: "#/components/schemas/RecordedKeyChange"}
    Deletion:
      type: object
      properties:
        warning: {type: string, description: "Present if a key change was pending."}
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
      description: With neither field, the roles operate and support confirm every change, and others their own latest slip's.
      properties:
        id: {type: string, description: "Of the key change that the meter took, or of a ledger entry whose tokens it took."}
        tokenDec: {type: string, description: "Any token of the set that it took. If several sets have it, the earliest."}
    Confirmation:
      type: object
      required: [drn, isPending]
      properties:
        drn: {type: string}
        isPending: {type: boolean, description: "Whether a later set is still pending."}
        warning: {type: string, description: "Present if the change does not lead to the record's key."}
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
