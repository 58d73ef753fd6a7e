paths:
  /v1/meter-imports:
    post:
      operationId: importMeters
      summary: Add and correct meter records from a list
      description: If any row is at fault, nothing is imported. A larger list goes in through a draft.
      x-roles: [operate]
      parameters:
        - {name: dryRun, in: query, schema: {type: boolean}, description: Only say what would change.}
        - {name: sgc, in: query, schema: {type: integer}, description: For rows that give none.}
        - {name: krn, in: query, schema: {type: integer}, description: For rows that give none.}
        - {name: ti, in: query, schema: {type: integer}, description: For rows that give none.}
        - {name: ea, in: query, schema: {type: integer}, description: For rows that give none.}
        - {name: tct, in: query, schema: {type: integer}, description: For rows that give none.}
        - {name: ken, in: query, schema: {type: integer}, description: For rows that give none.}
        - {name: sheet, in: query, schema: {type: string}, description: The sheet of a workbook.}
        - {name: columns, in: query, schema: {type: string}, description: Lines of HEADING=FIELD.}
      requestBody: {$ref: "#/components/requestBodies/List"}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/MeterImport"}}}
        "202": {$ref: "#/components/responses/Waiting"}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/meter-adoptions:
    post:
      operationId: adoptMeters
      summary: Make meter records from what the ledger last saw
      x-roles: [operate]
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/AdoptionRequest"}}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/MeterImport"}}}
        "202": {$ref: "#/components/responses/Waiting"}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/meter-drafts:
    post:
      operationId: openMeterDraft
      summary: Begin an import of any size
      x-roles: [operate]
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/MeterDraft"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/meter-drafts/{id}:
    delete:
      operationId: discardMeterDraft
      summary: Give up your draft
      x-roles: [operate]
      parameters:
        - $ref: "#/components/parameters/draft"
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/Empty"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/meter-drafts/{id}/rows:
    post:
      operationId: addMeterDraftRows
      summary: Add rows to your draft, up to 64 KiB at a time
      x-roles: [operate]
      parameters:
        - $ref: "#/components/parameters/draft"
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/DraftRows"}}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/DraftClashes"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/meter-drafts/{id}/rows.csv:
    get:
      operationId: exportMeterDraft
      summary: What each row would do, of a draft that waits for approval
      x-roles: [operate, audit]
      parameters:
        - $ref: "#/components/parameters/draft"
      responses:
        "200":
          description: Done.
          content: {text/csv: {schema: {type: string}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/meter-drafts/{id}/apply:
    post:
      operationId: applyMeterDraft
      summary: Apply your draft, or try it; either ends it
      x-roles: [operate]
      parameters:
        - $ref: "#/components/parameters/draft"
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/DraftEnding"}}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/MeterImport"}}}
        "202": {$ref: "#/components/responses/Waiting"}
        default: {$ref: "#/components/responses/Refusal"}

components:
  parameters:
    draft: {name: id, in: path, required: true, schema: {type: integer, format: int64}}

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
           description: "Rows that are skipped, since they name a key from which this service has moved the meter."}
        examples:
          {type: array, items: {$ref: "#/components/schemas/RowEffect"},
           description: "Up to 20 that are changed, and 20 that are outdated."}
        warnings: {type: array, items: {type: string}}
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
