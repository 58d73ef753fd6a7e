components:
  schemas:
    FeedPage:
      type: object
      required: [entries, next, hasMore]
      properties:
        entries: {type: array, items: {$ref: "#/components/schemas/FeedEntry"}}
        next: {type: string, description: "Give it as `after` in the next call, even if there were no entries."}
        hasMore: {type: boolean, description: "Whether the next call should be made at once."}
    FeedEntry:
      type: object
      description: A sale is any call that issued tokens. A void also has its sale's figures. Pass over a type that is new to you.
      required: [cursor, type, at]
      properties:
        cursor: {type: string, description: "To go on from just after this entry."}
        type: {type: string, enum: [sale, void, record]}
        at: {type: string, format: date-time, description: "A clock gave it, so it need not be in order."}
        drn: {type: string}
        meterConfig: {$ref: "#/components/schemas/MeterConfig"}
        # Sales and voids
        user: {type: string}
        purpose: {$ref: "#/components/schemas/Purpose"}
        reference: {type: string}
        sgc: {type: integer, description: "This and the next three are as in a report."}
        kind: {type: string}
        amount: {type: string}
        unit: {type: string}
        # Sales
        id: {type: string, description: "Of the ledger entry."}
        messageId: {type: string}
        call: {type: string}
        newConfig: {$ref: "#/components/schemas/ListedDestination"}
        subclass: {type: integer}
        transferAmount: {type: number, format: double}
        tid: {type: integer}
        isReservedTid: {type: boolean, description: "Present if so. Sales with the same drn and tid are then one token."}
        # Voids
        sale: {type: string, description: "The id of the sale that is voided."}
        soldBy: {type: string}
        reason: {type: string}
        replacement: {type: string}
        warning: {type: string}
        # Records
        change: {type: string, enum: [added, changed, deleted]}
        revision: {type: integer}
        isBlocked: {type: boolean}
        blockReason: {type: string}
