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
        operations: {type: array, items: {type: string}, description: "The operationId of each call that the user may make."}
        utility: {$ref: "#/components/schemas/Utility"}
    Utility:
      type: object
      required: [name, currency, timeZone, language, languages]
      properties:
        name: {type: string, description: "Empty unless it is set."}
        currency: {type: string, description: "Empty unless it is set."}
        timeZone: {type: string}
        language: {type: string, description: "The tag of the language that a slip has unless another is asked for."}
        languages:
          type: array
          items:
            type: object
            description: A language of slips, with its words for what a page prints around one.
            required: [tag, name, receipt, copy, reference, keyChange]
            properties:
              tag: {type: string}
              name: {type: string}
              receipt: {type: string}
              copy: {type: string}
              reference: {type: string}
              keyChange: {type: string}
    Users:
      type: object
      required: [users]
      properties:
        users: {type: array, items: {$ref: "#/components/schemas/User"}}
        roles:
          type: array
          description: The roles that there are.
          items:
            type: object
            required: [name, purpose]
            properties:
              name: {$ref: "#/components/schemas/Role"}
              purpose: {type: string}
    User:
      type: object
      required: [name, roles, disabled, safeReplay, supplyGroups, unitsPerToken, unitsPerDay,
                 currencyPerToken, currencyPerDay]
      properties:
        name: {type: string}
        <<: &userSettings
          roles: {type: array, items: {$ref: "#/components/schemas/Role"}}
          disabled: {type: boolean}
          safeReplay: {type: boolean, description: "Every messageId acts as an Idempotency-Key."}
          supplyGroups: {type: array, items: {type: integer}, description: "Empty for all."}
          unitsPerToken: {type: [integer, "null"], format: int64}
          unitsPerDay: {type: [integer, "null"], format: int64}
          currencyPerToken: {type: [integer, "null"], format: int64}
          currencyPerDay: {type: [integer, "null"], format: int64}
          tokensPerMeter: {type: [integer, "null"], format: int64, description: "In a day. Null for the role's default."}
          callsPerMinute: {type: [integer, "null"], format: int64}
          purposes: {type: array, items: {$ref: "#/components/schemas/Purpose"}, description: "Empty or absent for all."}
          defaultPurpose: {type: string, enum: [sale, grant, replacement, test], description: "Absent for sale."}
        revision: {type: integer, description: "It grows with each change."}
        warning: {type: string, description: "If the call set a weak password."}
    NewUser:
      type: object
      required: [name, password]
      properties:
        name: {type: string}
        password: {type: string}
        <<: *userSettings
    UserChange:
      type: object
      properties:
        revision: {type: integer, description: "If given, the call gets 409 and EOutdated unless the user still has it."}
        password: {type: string}
        <<: *userSettings
