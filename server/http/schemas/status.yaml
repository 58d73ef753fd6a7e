components:
  schemas:
    Status:
      type: object
      required: [ready, modules, alerts]
      properties:
        ready: {type: boolean}
        whyNotReady: {type: string}
        modules: {type: array, items: {$ref: "#/components/schemas/Module"}}
        alerts: {type: array, items: {$ref: "#/components/schemas/Alert"}}
    Alert:
      type: object
      required: [eCode, eMsgEn, severity, problem, action]
      properties:
        eCode: {type: string}
        eMsgEn: {type: string, description: "The problem, and then the action."}
        severity:
          {type: string, enum: [critical, warning, notice],
           description: "Critical if sales have stopped or trust is lost. A notice is what a test system has."}
        problem: {type: string}
        action: {type: string, description: "What to do about it."}
    Module:
      type: object
      required: [name, link, health, queueDepth, keyCount, alerts]
      properties:
        name: {type: string}
        link: {type: string}
        health: {type: string, enum: [joining, ready, absent, faulty]}
        queueDepth: {type: integer}
        keyCount: {type: integer}
        alerts: {type: array, items: {$ref: "#/components/schemas/Alert"}}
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
