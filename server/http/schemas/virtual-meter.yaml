components:
  schemas:
    Meter:
      type: object
      required: [drn, ea, tct, sgc, krn, ti]
      properties:
        drn: {type: string, description: "A DRN or a PAN."}
        ea: {type: integer, enum: [7, 11]}
        tct: {type: integer}
        sgc: {type: integer}
        krn: {type: integer}
        ti: {type: integer}
        lockout: {type: boolean, description: "Whether its keypad locks at the third rejection in a row."}
    TokenEntry:
      type: object
      required: [tokenDec]
      properties:
        tokenDec: {type: string}
    VirtualMeter:
      type: object
      required: [drn, ea, tct, ti, key, balances]
      properties:
        drn: {type: string}
        ea: {type: integer}
        tct: {type: integer}
        sgc: {type: integer}
        krn: {type: integer}
        ti: {type: integer}
        key: {type: string}
        balances: {type: array, items: {$ref: "#/components/schemas/Balance"}}
        tampered: {type: boolean}
        powerLimit: {type: integer, description: "In watts, once a token has set one."}
        unbalanceLimit: {type: integer, description: "The same for the phase unbalance."}
        postpaid: {type: array, items: {type: string}, description: "The services that run without credit."}
        result: {type: string, description: "What it made of the token, by its name in IEC 62055-41, or Locked."}
        rejected: {type: boolean}
        display: {type: string}
    Balance:
      type: object
      required: [name, amount, unit]
      properties:
        name: {type: string}
        amount: {type: string}
        unit: {type: string}
