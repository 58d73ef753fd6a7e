paths:
  /v1/checkpoint:
    get:
      operationId: showCheckpoint
      summary: The latest checkpoint of the sealed log
      description: >-
        A C2SP tlog-checkpoint, as a signed note. A node that seals gives the latest that it signed, and any
        other the database's. While there is none, the refusal is 404 with EService.Disabled.
      security: []
      responses:
        "200":
          description: Done.
          content: {text/plain: {schema: {type: string}}}
        default: {$ref: "#/components/responses/Refusal"}
