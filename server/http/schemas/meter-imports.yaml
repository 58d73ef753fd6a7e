components:
  requestBodies:
    List:
      description: CSV or .xlsx, as it was saved, of up to 2 MiB.
      required: true
      content: {application/octet-stream: {}}

  schemas:
    AdoptionRequest:
      type: object
      properties:
        dryRun: {type: boolean, description: "Only say what would change."}
        sgc: {type: integer, description: "Only for this supply group."}
        drn: {type: string, description: "Only for this meter."}
        replace: {type: boolean, description: "Also correct records whose meter was since sold to under another key."}
    MeterImport:
      type: object
      required: [dryRun, added, changed, unchanged, outdated, examples, warnings]
      properties:
        dryRun: {type: boolean}
        added: {type: integer, format: int64}
        changed: {type: integer, format: int64}
        unchanged: {type: integer, format: int64}
        outdated:
          {type: integer, format: int64,
           description: "Rows that change no record, since they name a key from which this service has moved the meter."}
        outdatedAdded:
          {type: integer, format: int64,
           description: "Those of them whose meters had no record, and get one on their latest key."}
        examples:
          {type: array, items: {$ref: "#/components/schemas/RowEffect"},
           description: "Up to 20 that are changed, and 20 that are outdated."}
        warnings:
          {type: array, items: {type: string},
           description: "Those of a list name up to 10,000 meters that it says are blocked, and count the rest."}
        columns: {$ref: "#/components/schemas/ListColumns"}
    ListColumns:
      type: array
      description: How each column of a list was read.
      items:
        type: object
        required: [heading, field, meaning]
        properties:
          heading: {type: string}
          field: {type: string, description: "It is other for a column that is not used."}
          meaning: {type: string}
    ListQuestion:
      type: object
      required: [question, choices]
      properties:
        question: {type: string}
        column: {type: string, description: "Answer with a line COLUMN=VALUE in columns. Without it, give VALUE as sheet."}
        choices:
          type: array
          description: It is empty if the list or another parameter must change.
          items:
            type: object
            required: [value, meaning]
            properties:
              value: {type: string}
              meaning: {type: string}
    RowEffect:
      type: object
      required: [drn, row, effect, was, wanted]
      properties:
        drn: {type: string}
        row: {type: [integer, "null"]}
        effect: {type: string, enum: [changed, outdated]}
        was: {type: string}
        wanted: {type: string}
    MeterDraft:
      type: object
      required: [id]
      properties:
        id: {type: integer, format: int64}
    DraftRows:
      type: object
      required: [rows]
      properties:
        rows: {type: array, items: {$ref: "#/components/schemas/DraftRow"}}
    DraftRow:
      type: object
      description: Where tct, ken or doe is absent, a record keeps what it has.
      required: [row, drn, ea, sgc, krn, ti]
      properties:
        row: {type: integer, minimum: 1, description: "Its place in your list, for messages."}
        drn: {type: string}
        ea: {type: integer, enum: [7, 11]}
        sgc: {type: integer}
        krn: {type: integer}
        ti: {type: integer}
        tct: {type: integer}
        ken: {type: integer}
        doe: {type: string}
    DraftClashes:
      type: object
      required: [clashes]
      properties:
        clashes:
          type: array
          description: Rows that were left out, since an earlier row says something else of the same meter.
          items:
            type: object
            required: [row, cause]
            properties:
              row: {type: integer}
              cause: {type: string}
    DraftEnding:
      type: object
      properties:
        dryRun: {type: boolean, description: "Only say what would change."}
