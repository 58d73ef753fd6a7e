components:
  schemas:
    DiagnosisRequest:
      type: object
      required: [drn, tokenDec]
      properties:
        drn: {type: string}
        tokenDec: {type: string, description: "As the customer gives it, or the whole message. Up to two digits may be missing or extra."}
    Diagnosis:
      type: object
      required: [drn, finding, advice]
      properties:
        drn: {type: string}
        finding: {type: string, enum: [sold, imported, mistyped, other-meter, meter-test, never-sold, pruned, unknown]}
        advice: {type: string, description: "What to do, in plain sentences."}
        sale: {$ref: "#/components/schemas/EntrySummary"}
        imported: {$ref: "#/components/schemas/ImportedSale"}
        keyChangeFirst: {type: boolean, description: "Whether a key change must go in before the token."}
        keyChangedSince: {type: boolean, description: "Whether a later key change takes the meter off its key."}
        soldTokenDec: {type: string, description: "Of one that is mistyped: the right digits."}
        keyChange:
          {type: array, items: {$ref: "#/components/schemas/Token"},
           description: "The key change tokens that must go in first, or of which the token is one."}
        slip: {$ref: "#/components/schemas/Slip"}
        tokenDec: {type: string, description: "Only within findings: the digits that were found."}
        findings:
          {type: array, items: {$ref: "#/components/schemas/Diagnosis"},
           description: "Unless the text was a bare token: one for each token in it. The reply itself is the first."}
    EntrySummary:
      type: object
      required: [id, at, user, messageId, call, outcome]
      properties:
        id: {type: string}
        at: {type: string, format: date-time}
        user: {type: string}
        messageId: {type: string}
        call: {type: string}
        outcome: {type: string, enum: [issued, refused, withheld, unknown, abandoned, pending]}
        drn: {type: string}
        purpose: {$ref: "#/components/schemas/Purpose"}
        reference: {type: string}
        void: {$ref: "#/components/schemas/Void"}
        isRepeat: {type: boolean, description: "Present if the meter had been given this reserved token before."}
        eCode: {type: string}
        eMsgEn: {type: string}
        meterConfig: {$ref: "#/components/schemas/MeterConfig"}
        newConfig: {$ref: "#/components/schemas/Advice"}
        transfer: &transfer
          type: object
          description: What its credit or management token carries.
          required: [description, transferAmount, scaledAmount, scaledUnitName]
          properties:
            description: {type: string}
            transferAmount: {type: number, format: double}
            scaledAmount: {type: string}
            scaledUnitName: {type: string}
    ImportedSale:
      type: object
      required: [drn, at, source, purpose, meterConfig]
      properties:
        drn: {type: string}
        at: {type: string, format: date-time}
        source: {type: string, description: "Where it was imported from."}
        purpose: {$ref: "#/components/schemas/Purpose"}
        meterConfig: {$ref: "#/components/schemas/MeterConfig"}
        transfer: *transfer
    HistoryPage:
      type: object
      required: [entries, next]
      properties:
        entries: {type: array, items: {$ref: "#/components/schemas/EntrySummary"}}
        next: {type: [string, "null"]}
        imported: {type: array, items: {$ref: "#/components/schemas/ImportedSale"}, description: "The latest 200, if it has any."}
        keyHistory: {$ref: "#/components/schemas/KeyHistory"}
    ReprintRequest:
      type: object
      required: [id]
      properties:
        id: {type: string, description: "Of the ledger entry."}
    Reprint:
      type: object
      required: [id, at, messageId, slip]
      properties:
        id: {type: string}
        at: {type: string, format: date-time}
        messageId: {type: string}
        purpose: {$ref: "#/components/schemas/Purpose"}
        reference: {type: string}
        void: {$ref: "#/components/schemas/Void"}
        isRepeat: {type: boolean, description: "Present if the meter had been given this reserved token before."}
        tokens: {type: array, items: {$ref: "#/components/schemas/Token"}}
        meterTestToken: {$ref: "#/components/schemas/MeterTestToken"}
        pendingKeyChange:
          {type: array, items: {$ref: "#/components/schemas/Token"},
           description: "Earlier key changes that were never confirmed, even if they have lapsed."}
        slip: {$ref: "#/components/schemas/Slip"}
    SearchRequest:
      type: object
      required: [text]
      properties:
        text: {type: string}
    SearchResult:
      type: object
      required: [isToken, entries]
      properties:
        drn: {type: string, description: "If the text is a meter's number, or has one."}
        isToken: {type: boolean, description: "Whether the text is a token's 20 digits, or has them."}
        imported: {type: array, items: {$ref: "#/components/schemas/ImportedSale"}, description: "Any that have a token of the text."}
        findings:
          type: array
          description: One for each token in the text, even if up to two of its digits are missing or extra.
          items:
            type: object
            required: [tokenDec, entries]
            properties:
              tokenDec: {type: string}
              entries: {type: array, items: {$ref: "#/components/schemas/EntrySummary"}}
        entries:
          {type: array, items: {$ref: "#/components/schemas/EntrySummary"},
           description: "Those that have a token of the text, or else up to 50 that have the text as their messageId or reference."}
