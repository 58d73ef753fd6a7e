components:
  responses:
    Waiting:
      description: Not done yet. Where approvals are required, the change waits for another user to approve it.
      content: {application/json: {schema: {$ref: "#/components/schemas/Waiting"}}}

  schemas:
    Waiting:
      type: object
      required: [message, approval]
      properties:
        message: {type: string}
        approval: {$ref: "#/components/schemas/Approval"}
        user: {$ref: "#/components/schemas/User", description: "Of a change to a user: with the part that never waits."}
        warning: {type: string, description: "If the change sets a weak password."}
        columns: {$ref: "#/components/schemas/ListColumns"}
        warnings: {type: array, items: {type: string}, description: "Of a list of meters."}
    ApprovalPage:
      type: object
      required: [entries, next]
      properties:
        entries: {type: array, items: {$ref: "#/components/schemas/Approval"}}
        next: {type: [integer, "null"], format: int64}
    Approval:
      type: object
      required: [id, kind, title, effects, state, requestedBy, requestedAt, expiresAt, role, whyNot, mayReject,
                 decidedBy, decidedAt, reason, result]
      properties:
        id: {type: integer, format: int64}
        kind: {type: string, description: "Such as change-user or load-keys."}
        title: {type: string}
        effects: {type: array, items: {type: string}, description: "What will happen, in sentences."}
        state: {type: string, enum: [pending, approved, done, failed, rejected, withdrawn, expired, outdated]}
        requestedBy: {type: string}
        requestedAt: {type: string, format: date-time}
        expiresAt: {type: string, format: date-time}
        role: {type: string, description: "That an approver needs."}
        whyNot: {type: [string, "null"], description: "Why the caller cannot approve it."}
        lacksApprover: {type: boolean, description: "Whether it waits, and no user could approve it at present."}
        user: {type: [string, "null"], description: "The user that it would add or change."}
        mayReject: {type: boolean, description: "Whether the caller can reject it, or withdraw its own."}
        decidedBy: {type: [string, "null"]}
        decidedAt: {type: [string, "null"], format: date-time}
        reason: {type: string, description: "Why it was rejected, failed or is outdated."}
        result: {type: [object, "null"], description: "Once it is done, what the change's own route would have answered."}
    Rejection:
      type: object
      properties:
        reason: {type: string, maxLength: 500}
