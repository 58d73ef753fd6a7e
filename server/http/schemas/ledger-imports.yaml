components:
  schemas:
    LedgerImportRequest:
      type: object
      required: [source]
      properties:
        source: {type: string, description: "Where the sales come from, as the help desk is to say."}
    LedgerImport:
      type: object
      required: [id, source, state, dryRun, rows, rowsDone, added, known, inLedger, keyChanges, recordsMoved, clashes,
                 clashingMeters, otherKeys, metersOnOtherKeys]
      properties:
        id: {type: integer}
        source: {type: string}
        state:
          {type: string, enum: [open, closed, trying, tried, applying, done],
           description: "An open one takes rows, and a closed one waits for a second person."}
        dryRun: {type: boolean}
        rows: {type: integer, format: int64}
        rowsDone: {type: integer, format: int64}
        added: {type: integer, format: int64, description: "Sales that are new."}
        known: {type: integer, format: int64, description: "Sales that were imported before, or are in the list twice."}
        inLedger: {type: integer, format: int64, description: "Sales that the ledger has."}
        keyChanges: {type: integer, format: int64, description: "Those that are new to their meter's history."}
        recordsMoved: {type: integer, format: int64}
        clashes: {type: integer, format: int64, description: "New sales whose TID the ledger has given to another token."}
        clashingMeters: {type: array, items: {type: string}, description: "Up to twenty of their meters."}
        otherKeys:
          {type: integer, format: int64,
           description: "Meters whose last row is under a key from which no known change leads to their record's."}
        metersOnOtherKeys: {type: array, items: {type: string}, description: "Up to twenty of them."}
    ListedDestination:
      type: object
      description: Where a key change leads. What is left out stays as it is.
      properties:
        toSgc: {type: integer}
        toKrn: {type: integer}
        toTi: {type: integer}
        toKen: {type: integer}
    LedgerImportRows:
      type: object
      required: [rows]
      properties:
        readTokens: {type: boolean, description: "If false, no module is asked about a token whose row has a time."}
        allowMissingSets: {type: boolean, description: "Take a key change that has no digits and cannot be made again."}
        rows:
          type: array
          items:
            type: object
            description: The key is the meter's before the row's key change, and the token is under the key after it.
            required: [row, drn, ea, sgc, krn, ti]
            properties:
              row: {type: integer, description: "Its number in the list."}
              drn: {type: string}
              ea: {type: integer}
              tct: {type: integer}
              sgc: {type: integer}
              krn: {type: integer}
              ti: {type: integer}
              tokenDec: {type: string}
              tid: {type: integer}
              at: {type: string, format: date-time}
              subclass: {type: integer}
              transferAmount: {type: number, format: double}
              isManagement: {type: boolean, description: "The token is no credit."}
              purpose: {$ref: "#/components/schemas/Purpose"}
              reference: {type: string}
              id: {type: string, description: "For a sale from our own feed."}
              newConfig: {$ref: "#/components/schemas/ListedDestination"}
              keyChange: {type: array, items: {type: string}, description: "The set's tokens, if they are known."}
              allow3Kct: {type: boolean}
    LedgerImportFaults:
      type: object
      required: [faults, rowsWithoutSets, rowsWithoutTids]
      properties:
        faults:
          type: array
          items:
            type: object
            required: [row, eCode, eMsgEn]
            properties:
              row: {type: integer}
              eCode: {type: string}
              eMsgEn: {type: string}
        rowsWithoutSets: {type: array, items: {type: integer}, description: "Their key changes stay out of the history."}
        rowsWithoutTids:
          {type: array, items: {type: integer}, description: "Each has a meter test, or a key change token without its newConfig."}
    LedgerImportEnd:
      type: object
      properties:
        dryRun: {type: boolean}
