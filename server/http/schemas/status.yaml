components:
  schemas:
    Status:
      type: object
      required: [ready, modules, alerts]
      properties:
        ready: {type: boolean}
        modules: {type: array, items: {$ref: "#/components/schemas/Module"}}
        alerts: {type: array, items: {$ref: "#/components/schemas/Message"}}
    Module:
      type: object
      required: [name, link, health, queueDepth, keyCount, alerts]
      properties:
        name: {type: string}
        link: {type: string}
        health: {type: string, enum: [joining, ready, absent, faulty]}
        queueDepth: {type: integer}
        keyCount: {type: integer}
        alerts: {type: array, items: {$ref: "#/components/schemas/Message"}}
        moduleId: {type: string}
        idSm: {type: string}
        hardwareId: {type: string}
        firmwareId: {type: string}
        firmware: {type: string, enum: [vending, manufacturing]}
        api: {type: string, enum: [sts6, sts04a]}
        clockAheadSeconds: {type: integer, format: int64}
        transactionsLeft: {type: integer, format: int64}
        licenceNonce: {type: string}
        licenceExpires: {type: string, format: date-time}
