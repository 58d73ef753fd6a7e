paths:
  /v1/sessions:
    post:
      operationId: signIn
      summary: Sign in
      security: []
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/SignIn"}}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/Session"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/sessions/current:
    get:
      operationId: showSession
      summary: Who is signed in
      x-roles: [vend, engineer, operate, audit, admin, support]
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/CurrentSession"}}}
        default: {$ref: "#/components/responses/Refusal"}
    delete:
      operationId: signOut
      summary: End this access token
      x-roles: [vend, engineer, operate, audit, admin, support]
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/Empty"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/users:
    get:
      operationId: listUsers
      summary: The users
      x-roles: [admin]
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/Users"}}}
        default: {$ref: "#/components/responses/Refusal"}
    post:
      operationId: addUser
      summary: Add a user
      x-roles: [admin]
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/NewUser"}}}
      responses:
        "201":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/User"}}}
        "202": {$ref: "#/components/responses/Waiting"}
        default: {$ref: "#/components/responses/Refusal"}
  /v1/users/{name}:
    patch:
      operationId: changeUser
      summary: Change the fields that are given
      x-roles: [admin]
      parameters:
        - $ref: "#/components/parameters/name"
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/UserChange"}}}
      responses:
        "200":
          description: Done.
          content: {application/json: {schema: {$ref: "#/components/schemas/User"}}}
        "202": {$ref: "#/components/responses/Waiting"}
        default: {$ref: "#/components/responses/Refusal"}

components:
  schemas:
    SignIn:
      type: object
      required: [username, password]
      properties:
        username: {type: string}
        password: {type: string}
        console: {type: boolean, description: "Ask for the longer life of a console sign-in."}
    Session:
      type: object
      required: [accessToken, expiresInSeconds]
      properties:
        accessToken: {type: string}
        expiresInSeconds: {type: integer}
    CurrentSession:
      type: object
      required: [user, hasVirtualMeter]
      properties:
        user: {$ref: "#/components/schemas/User"}
        hasVirtualMeter: {type: boolean}
        needsApprovals: {type: boolean, description: "Whether dangerous changes wait for a second person."}
    Users:
      type: object
      required: [users]
      properties:
        users: {type: array, items: {$ref: "#/components/schemas/User"}}
    User:
      type: object
      required: [name, roles, disabled, safeReplay, supplyGroups, unitsPerToken, unitsPerDay,
                 currencyPerToken, currencyPerDay]
      properties:
        name: {type: string}
        roles: {type: array, items: {type: string, enum: [sell, vend, engineer, operate, audit, admin, support]}}
        disabled: {type: boolean}
        safeReplay: {type: boolean, description: "Every messageId acts as an Idempotency-Key."}
        supplyGroups: {type: array, items: {type: integer}, description: "Empty for all."}
        unitsPerToken: {type: [integer, "null"], format: int64}
        unitsPerDay: {type: [integer, "null"], format: int64}
        currencyPerToken: {type: [integer, "null"], format: int64}
        currencyPerDay: {type: [integer, "null"], format: int64}
        tokensPerMeter: {type: [integer, "null"], format: int64, description: "In a day. Null for the role's default."}
        callsPerMinute: {type: [integer, "null"], format: int64}
        warning: {type: string, description: "If the call set a weak password."}
    NewUser:
      type: object
      required: [name, password]
      properties:
        name: {type: string}
        password: {type: string}
        roles: {type: array, items: {type: string, enum: [sell, vend, engineer, operate, audit, admin, support]}}
        disabled: {type: boolean}
        safeReplay: {type: boolean, description: "Every messageId acts as an Idempotency-Key."}
        supplyGroups: {type: array, items: {type: integer}, description: "Empty for all."}
        unitsPerToken: {type: [integer, "null"], format: int64}
        unitsPerDay: {type: [integer, "null"], format: int64}
        currencyPerToken: {type: [integer, "null"], format: int64}
        currencyPerDay: {type: [integer, "null"], format: int64}
        tokensPerMeter: {type: [integer, "null"], format: int64, description: "In a day. Null for the role's default."}
        callsPerMinute: {type: [integer, "null"], format: int64}
    UserChange:
      type: object
      properties:
        password: {type: string}
        roles: {type: array, items: {type: string, enum: [sell, vend, engineer, operate, audit, admin, support]}}
        disabled: {type: boolean}
        safeReplay: {type: boolean, description: "Every messageId acts as an Idempotency-Key."}
        supplyGroups: {type: array, items: {type: integer}, description: "Empty for all."}
        unitsPerToken: {type: [integer, "null"], format: int64}
        unitsPerDay: {type: [integer, "null"], format: int64}
        currencyPerToken: {type: [integer, "null"], format: int64}
        currencyPerDay: {type: [integer, "null"], format: int64}
        tokensPerMeter: {type: [integer, "null"], format: int64, description: "In a day. Null for the role's default."}
        callsPerMinute: {type: [integer, "null"], format: int64}
