# The server joins the files of this folder into one OpenAPI description. It adds the paths from ../routes.yaml, and
# the schema Role.
openapi: "3.1.0"
info:
  title: stsvend
  version: "1"
  description: >-
    Issues STS prepaid-meter tokens, and manages the keys, licences and users behind them. Sign in at
    POST /v1/sessions. Each operation's x-roles are the roles of which any one allows it. The role sell
    may call whatever vend may, but only for positive credit without flags or newConfig. Its x-scope says what
    a user gets who is limited to supply groups: only those (kept), only its own things (own), status 403
    (refused), or all, since no group is concerned (none). An unknown or repeated field or parameter is refused,
    except by a GET that takes none. Replies may gain fields.
security: [{bearer: []}]

components:
  securitySchemes:
    bearer: {type: http, scheme: bearer}

  headers:
    replayed:
      description: Present if the tokens are those of an earlier call with the same key, and nothing new was sold.
      schema: {type: string, const: "true"}
  parameters:
    idempotencyKey:
      name: Idempotency-Key
      in: header
      schema: {type: string, maxLength: 200}
      description: >-
        Serves as the messageId. The same request under the same key gives the same tokens again, and another
        request is refused. A request that was refused may be sent again.

  requestBodies:
    File:
      description: The file or the whole e-mail, in whatever encoding it was saved.
      required: true
      content: {application/octet-stream: {}}

  responses:
    Refusal:
      description: >-
        400 a bad argument; 401 not signed in; 403 not allowed; 404 not found; 409 not on this server, outdated, or
        against the meter's record; 422 no key or module can do it; 503 a fault or overload.
      content: {application/json: {schema: {$ref: "#/components/schemas/Message"}}}

  schemas:
    Empty:
      type: object
      properties: {}
    Message:
      type: object
      required: [eCode, eMsgEn]
      properties:
        eCode: {type: string}
        eMsgEn: {type: string}
        questions:
          {type: array, items: {$ref: "#/components/schemas/ListQuestion"},
           description: "Only if an import has asked for them: each question that eMsgEn has."}
