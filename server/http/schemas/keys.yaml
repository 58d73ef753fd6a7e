components:
  schemas:
    ModuleLog:
      type: object
      required: [entries]
      properties:
        entries: {type: array, items: {$ref: "#/components/schemas/ModuleLogEntry"}}
    ModuleLogEntry:
      type: object
      required: [at, type, message]
      properties:
        at: {type: string, format: date-time}
        type: {type: integer}
        message: {type: string}
    Kmcs:
      type: object
      required: [kmcs]
      properties:
        kmcs: {type: array, items: {$ref: "#/components/schemas/Kmc"}}
    Kmc:
      type: object
      required: [name, fingerprint, expires, trustedBy, trustedAt]
      properties:
        name: {type: string}
        fingerprint: {type: string}
        expires: {type: string, format: date-time}
        trustedBy: {type: string}
        trustedAt: {type: string, format: date-time}
    KeyRequestRequest:
      type: object
      properties:
        kmc: {type: string, description: "Needed if several are trusted."}
        dropKeys: {type: boolean, description: "Even if that finishes an unfinished load without some keys."}
    KeyRequest:
      type: object
      required: [record, email]
      properties:
        record: {type: string}
        email: {type: string, description: "The record in the form for an e-mail."}
    KeyLoad:
      type: object
      required: [dryRun, module, kmc, added, replaced, dropped, failures]
      properties:
        dryRun: {type: boolean}
        module: {type: string}
        kmc: {type: string}
        added: {type: array, items: {$ref: "#/components/schemas/Key"}}
        replaced: {type: array, items: {$ref: "#/components/schemas/Key"}}
        dropped: {type: array, items: {$ref: "#/components/schemas/Key"}}
        failures: {type: array, items: {$ref: "#/components/schemas/KeyFailure"}}
        leftOut: {type: array, items: {$ref: "#/components/schemas/Key"}, description: "Not chosen."}
        missing:
          type: array
          items: {$ref: "#/components/schemas/Key"}
          description: In use before an unfinished load, and not taken back by the module.
        droppedRegisters: {type: array, items: {$ref: "#/components/schemas/SetAsideRegister"}}
        skipped: {type: array, items: {$ref: "#/components/schemas/SkippedRecord"}}
        finished:
          type: boolean
          description: Until a load has finished, the module sells under no key from that KMC.
    KeyFailure:
      type: object
      required: [sgc, krn, reason]
      properties:
        sgc: {type: integer}
        krn: {type: integer}
        reason: {type: string}
    Keys:
      type: object
      required: [module, health, keys, slots]
      properties:
        module: {type: string}
        health: {type: string, enum: [joining, ready, absent, faulty]}
        keys: {type: array, items: {$ref: "#/components/schemas/Key"}}
        slots: {type: array, items: {$ref: "#/components/schemas/Slot"}}
        setAside: {type: array, items: {$ref: "#/components/schemas/SetAsideRegister"}}
        uncheckedRegisters: {type: integer, description: "Not read yet, or only remembered."}
    Key:
      type: object
      required: [sgc, krn, name, type, dkga, baseDate, ken, activeFrom, expires, unitsLeft, currencyLeft]
      properties:
        sgc: {type: integer}
        krn: {type: integer}
        name: {type: string}
        type: {type: string}
        dkga: {type: integer}
        baseDate: {type: integer}
        ken: {type: integer}
        activeFrom: {type: string, format: date-time}
        expires: {type: string, format: date-time}
        unitsLeft: {type: [integer, "null"], format: int64}
        currencyLeft: {type: [number, "null"]}
        checkValue: {type: string}
        slot: {type: string}
        isTestKey: {type: boolean}
        register: {type: integer, description: "It holds only until keys are next loaded."}
    SetAsideRegister:
      type: object
      required: [register, slot, reason]
      properties:
        register: {type: integer}
        slot: {type: string}
        sgc: {type: integer}
        krn: {type: integer}
        reason: {type: string}
    SkippedRecord:
      type: object
      required: [record, reason]
      properties:
        record: {type: integer, description: "Its place in the file, from 1."}
        sgc: {type: integer}
        krn: {type: integer}
        reason: {type: string}
    Slot:
      type: object
      required: [name, state, keyCount]
      properties:
        name: {type: string}
        state: {type: string, enum: [pending, loading, active]}
        keyCount: {type: integer}
    DitkRequest:
      type: object
      required: [ea]
      properties:
        ea: {type: integer, enum: [7, 11]}
        components: {type: integer, enum: [2, 3], default: 2}
        checkValue: {type: string, description: "Of the DITK to enter."}
        generate: {type: boolean, description: "Have the module make one instead."}
    Ditk:
      type: object
      required: [checkValue]
      properties:
        checkValue: {type: string}
    Licence:
      type: object
      required: [module, transactionsLeft]
      properties:
        module: {type: string}
        transactionsLeft: {type: integer, format: int64}
        licenceExpires: {type: string, format: date-time}
    OpenLoads:
      type: object
      required: [requests, unfinished]
      properties:
        requests:
          type: array
          items:
            type: object
            required: [kmc]
            properties:
              kmc: {type: string}
              at: {type: string, format: date-time, description: "By the module's clock."}
              requestedBy: {type: string, description: "This and the next two are absent if the request was not kept."}
              record: {type: string}
              email: {type: string}
        unfinished:
          type: array
          items:
            type: object
            required: [kmc, loadedBy, file, keys]
            properties:
              kmc: {type: string}
              loadedBy: {type: string}
              file: {type: string, description: "The key load file, to load again. It holds no secret in the clear."}
              keys: {type: array, items: {type: string}, description: "Those that were chosen. Empty for all."}
