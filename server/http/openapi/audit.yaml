paths:
  /v1/audit:
    get:
      operationId: showAudit
      summary: A page of the audit trail, the newest first
      x-roles: [audit]
      parameters:
        - name: kind
          in: query
          schema: {type: string, default: "change,read"}
          description: Any of change, read and sign-in, with commas between; or all.
        - $ref: "#/components/parameters/user"
        - $ref: "#/components/parameters/from"
        - $ref: "#/components/parameters/until"
        - $ref: "#/components/parameters/limit"
        - {name: before, in: query, schema: {type: integer}, description: The `next` of the page before.}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/AuditPage"}}}
        default: {$ref: "#/components/responses/Refusal"}

components:
  schemas:
    AuditPage:
      type: object
      required: [entries, next]
      properties:
        entries: {type: array, items: {$ref: "#/components/schemas/AuditEntry"}}
        next: {type: [integer, "null"], format: int64}
    AuditEntry:
      type: object
      required: [id, at, actor, action, subject, detail]
      properties:
        id: {type: integer, format: int64}
        at: {type: string, format: date-time}
        actor: {type: string}
        action: {type: string}
        subject: {type: string}
        detail: {type: string}
        kind: {type: string, enum: [change, read, sign-in], description: "A read is one that showed tokens."}
