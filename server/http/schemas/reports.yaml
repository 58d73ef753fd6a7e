components:
  schemas:
    SalesReport:
      type: object
      required: [timeZone, today, by, rows, totals]
      properties:
        timeZone: {type: string}
        today: {type: string, format: date, description: In that time zone.}
        by: {type: string, enum: [day, month]}
        from: {type: string, format: date-time}
        until: {type: string, format: date-time}
        rows: {type: array, items: {$ref: "#/components/schemas/SalesTotal"}}
        totals:
          {type: array, items: {$ref: "#/components/schemas/SalesTotal"},
           description: "The sum of the rows for each kind, and any purpose, without period, user or sgc."}
    SalesTotal:
      type: object
      required: [kind, count]
      properties:
        period: {type: string, description: "Such as 2026-03-02 or 2026-03."}
        user: {type: string}
        sgc: {type: integer, description: "A meter test has none."}
        purpose: {$ref: "#/components/schemas/Purpose"}
        kind:
          {type: string,
           description: "The token's description, such as Credit:Electricity; or KeyChange, DitkChange or Unknown."}
        count: {type: integer, format: int64, description: "Calls that were issued."}
        amount: {type: string, description: "Of credit only. An exact decimal, which may not fit a double."}
        unit: {type: string, enum: [kWh, kL, m3, min, currency]}
        voids: {type: integer, format: int64, description: "Voids made in the period. Only credit has it when it is 0."}
        voided: {type: string, description: "Their amount."}
        repeats: {type: integer, format: int64, description: "Reserved tokens that their meter had been given before."}
        repeated: {type: string, description: "Their amount."}
        net: {type: string, description: "amount, less voided and repeated. Rows have these five if any total has something taken off, or a purpose."}
