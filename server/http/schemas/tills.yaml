components:
  schemas:
    LookupRequest:
      type: object
      required: [drn]
      properties:
        drn: {type: string, description: "A DRN or a PAN, as it was typed."}
    Lookup:
      type: object
      properties:
        drn: {type: string, description: "Present unless there is a refusal."}
        meterConfig: {$ref: "#/components/schemas/MeterConfig"}
        blockReason: {type: string}
        refusal: {$ref: "#/components/schemas/Message"}
    TillSaleRequest:
      type: object
      required: [drn, what]
      properties:
        drn: {type: string, description: "A DRN or a PAN."}
        what: {type: string, maxLength: 200, description: "What is being sold, in words for the cashier."}
    TillSale:
      type: object
      required: [id, drn, what, openedAt, hasTokens]
      properties:
        id: {type: string, description: "The messageId under which to ask for its tokens."}
        drn: {type: string}
        what: {type: string}
        openedAt: {type: string, format: date-time}
        hasTokens: {type: boolean, description: "If false, it may yet get some, until it is settled."}
        isEarlier: {type: boolean, description: "Whether the meter had this sale open, so that no new one was opened."}
    TillSales:
      type: object
      required: [sales]
      properties:
        sales: {type: array, items: {$ref: "#/components/schemas/TillSale"}}
    Settlement:
      type: object
      required: [outcome]
      properties:
        outcome:
          {type: string, enum: [issued, nothing, pruned],
           description: "It is pruned if the sale is older than the ledger, which then cannot say."}
        issued: {$ref: "#/components/schemas/Issued"}
        refusal: {$ref: "#/components/schemas/Message"}
    Shift:
      type: object
      required: [from, totals]
      properties:
        from: {type: string, format: date-time}
        totals: {type: array, items: {$ref: "#/components/schemas/SalesTotal"}}
