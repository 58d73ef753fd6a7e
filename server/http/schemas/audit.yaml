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
        changes:
          type: array
          description: For a change to a user since version 0.3.0, each setting that then got another value.
          items:
            type: object
            required: [setting, from, to]
            properties:
              setting: {type: string}
              from: {type: string}
              to: {type: string}
