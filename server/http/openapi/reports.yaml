paths:
  /v1/reports/sales:
    get:
      operationId: reportSales
      summary: Counts and amounts of what was issued, by period, user, supply group and kind
      description: It holds no token. A user who is limited to supply groups gets only those.
      x-roles: [operate, audit]
      parameters:
        - $ref: "#/components/parameters/salesFrom"
        - $ref: "#/components/parameters/salesUntil"
        - $ref: "#/components/parameters/salesLast"
        - $ref: "#/components/parameters/user"
        - $ref: "#/components/parameters/salesSgc"
        - $ref: "#/components/parameters/salesBy"
        - $ref: "#/components/parameters/salesSplit"
        - $ref: "#/components/parameters/timeZone"
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/SalesReport"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/reports/sales.csv:
    get:
      operationId: exportSales
      summary: The rows of that report, as CSV
      x-roles: [operate, audit]
      parameters:
        - $ref: "#/components/parameters/salesFrom"
        - $ref: "#/components/parameters/salesUntil"
        - $ref: "#/components/parameters/salesLast"
        - $ref: "#/components/parameters/user"
        - $ref: "#/components/parameters/salesSgc"
        - $ref: "#/components/parameters/salesBy"
        - $ref: "#/components/parameters/salesSplit"
        - $ref: "#/components/parameters/timeZone"
      responses:
        "200":
          description: The columns are period, user, sgc, kind, count, amount, unit and time_zone.
          content: {text/csv: {schema: {type: string}}}
        default: {$ref: "#/components/responses/Refusal"}

components:
  parameters:
    salesFrom:
      name: from
      in: query
      schema: {type: string}
      description: A month, date or time in the report's time zone, or a time that ends in Z or an offset.
    salesUntil: {name: until, in: query, schema: {type: string}, description: Likewise. It is not included.}
    salesLast:
      name: last
      in: query
      schema: {type: integer, minimum: 1, maximum: 1000}
      description: In place of from and until, so many days or months, of which the present one is the last.
    salesSgc:
      name: sgc
      in: query
      schema: {type: integer, minimum: 0, maximum: 999999}
      description: The meter's supply group after any key change that the call made.
    salesBy: {name: by, in: query, schema: {type: string, enum: [day, month], default: day}}
    salesSplit:
      name: split
      in: query
      schema: {type: string, enum: ["user,sgc", user, sgc, none], default: "user,sgc"}
      description: What has rows of its own, besides each period and kind.
    timeZone:
      name: timeZone
      in: query
      schema: {type: string}
      description: Such as Africa/Nairobi. The default is the setting reports.time_zone.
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
           description: "The sum of the rows for each kind, without period, user or sgc."}
    SalesTotal:
      type: object
      required: [kind, count]
      properties:
        period: {type: string, description: "Such as 2026-03-02 or 2026-03."}
        user: {type: string}
        sgc: {type: integer, description: "A meter test has none."}
        kind:
          {type: string,
           description: "The token's description, such as Credit:Electricity; or KeyChange or DitkChange."}
        count: {type: integer, format: int64, description: "Calls that were issued."}
        amount: {type: string, description: "Of credit only. An exact decimal, which may not fit a double."}
        unit: {type: string, enum: [kWh, kL, m3, min, currency]}
