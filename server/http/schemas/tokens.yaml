components:
  schemas:
    MeterConfig:
      type: object
      description: Give all of ea, tct, sgc, krn, ti and ken, or none of them and no doe to go by the meter's record.
      required: [drn]
      properties:
        <<: &meter
          drn: {type: string, description: "A DRN or a PAN."}
          ea: {type: integer, enum: [7, 11]}
          tct: {type: integer}
          sgc: {type: integer}
          krn: {type: integer}
          ti: {type: integer}
        ken: {type: integer}
        doe: {type: string, description: "YYMM, or 0000 for none."}
        newConfig: {$ref: "#/components/schemas/Amendment"}
        allowKrnUpdate: {type: boolean, default: true}
        allowKenUpdate: {type: boolean, default: true}
        allow3Kct: {type: boolean, default: false}
    ByNumber: {type: string, description: "In place of meterConfig: the meter's number, to go by its record."}
    AutoKeyChange: {type: boolean, default: true, description: "If false, no key change is made unasked."}
    Amendment:
      type: object
      description: Give all three. A call that goes by the meter's record may leave out those that stay as they are.
      properties:
        toSgc: {type: integer}
        toKrn: {type: integer}
        toTi: {type: integer}
    Advice:
      type: object
      required: [toSgc, toKrn, toTi, toKen, idRecord, record2, rollover, toVkKcv]
      properties:
        toSgc: {type: integer}
        toKrn: {type: integer}
        toTi: {type: integer}
        toKen: {type: integer}
        idRecord: {type: string}
        record2: {type: string}
        rollover: {type: boolean}
        toVkKcv: {type: string}
    AmountRequest:
      type: object
      required: [subclass, transferAmount]
      properties:
        <<: &callForMeter
          messageId: {type: string, description: "Names the request in the ledger."}
          drn: {$ref: "#/components/schemas/ByNumber"}
          meterConfig: {$ref: "#/components/schemas/MeterConfig"}
          autoKeyChange: {$ref: "#/components/schemas/AutoKeyChange"}
          dryRun: {type: boolean, description: "Only say what would be issued."}
          purpose: {$ref: "#/components/schemas/Purpose"}
          reference:
            {type: string,
             description: "Up to 100 bytes, such as a payment's number. A meter has it once: a repeat gets the first tokens."}
          isTillSale: {type: boolean, description: "The messageId is that of an open sale, from POST /v1/till/sales."}
        subclass:
          {type: integer,
           description: "For credit, 0 electricity, 1 water, 2 gas, 3 time; 4 to 7 the same in currency."}
        transferAmount:
          {type: number, format: double,
           description: "For credit, tenths of a kWh, kL, m3 or minute, or 0.00001 of the currency."}
        <<: &timing
          tokenTime:
            {type: integer, format: int64,
             description: "As in the Thrift API; read only with flag 1 or 2."}
          flags: {type: integer, description: "1 EXTERNAL_CLOCK, 2 TID_ADJUST_BDT, 4 SPECIAL_RESERVED."}
    SetControlRequest:
      type: object
      required: [isFlag, index, value]
      properties:
        <<: *callForMeter
        isFlag: {type: boolean}
        index: {type: integer}
        value: {type: integer}
        <<: *timing
    KeyChangeRequest:
      type: object
      properties:
        <<: *callForMeter
        newConfig: {$ref: "#/components/schemas/Amendment"}
    DitkChangeRequest:
      type: object
      properties:
        <<: *callForMeter
    MeterTestRequest:
      type: object
      required: [subclass, control]
      properties:
        messageId: {type: string}
        subclass: {type: integer}
        control: {type: integer, format: int64}
        mfrcode: {type: integer, description: "The maker's code. Subclasses 0 to 2 take it, and encode 0."}
    Token:
      type: object
      required: [drn, ea, tct, sgc, krn, ti, pan, tokenClass, subclass, tid, transferAmount, isReservedTid,
                 description, stsUnitName, scaledAmount, scaledUnitName, tokenDec, tokenHex, idSm, vkKcv]
      properties:
        <<: *meter
        pan: {type: string}
        tokenClass: {type: integer}
        subclass: {type: integer}
        tid: {type: integer}
        transferAmount: {type: number, format: double}
        isReservedTid: {type: boolean}
        newConfig: {$ref: "#/components/schemas/Advice"}
        description: {type: string}
        stsUnitName: {type: string}
        scaledAmount: {type: string}
        scaledUnitName: {type: string}
        tokenDec: {type: string, pattern: "^[0-9]{20}$"}
        tokenHex: {type: string}
        idSm: {type: string}
        vkKcv: {type: string}
    MeterTestToken:
      type: object
      required: [drn, pan, tokenClass, subclass, control, mfrcode, description, tokenDec, tokenHex]
      properties:
        drn: {type: string}
        pan: {type: string}
        tokenClass: {type: integer}
        subclass: {type: integer}
        control: {type: integer, format: int64}
        mfrcode: {type: integer}
        description: {type: string}
        tokenDec: {type: string, pattern: "^[0-9]{20}$"}
        tokenHex: {type: string}
    Slip:
      type: object
      description: What the customer reads. It has every token that the meter may need, in the best order.
      required: [text, shortText, language, issued, steps]
      properties:
        text: {type: string, description: "Lines to print or send as they are. A long one is not wrapped."}
        shortText: {type: string, description: "The same for a text message. With one token, it fits one SMS."}
        language: {type: string, description: "Its tag. The header Accept-Language chooses among the languages."}
        utility: {type: string, description: "The utility's name, if that is set."}
        issued: {type: string, description: "The line with the sale's time."}
        help: {type: string, description: "The line that says where to get help, if that is set."}
        steps:
          type: array
          description: The rest in parts, for a layout of your own. The first names the meter.
          items:
            type: object
            required: [text, tokens, isFallback]
            properties:
              text: {type: string}
              tokens: {type: array, items: {type: string, pattern: "^[0-9]{20}$"}}
              isFallback: {type: boolean, description: "Whether it is only for a meter that has rejected what came before."}
    Issued:
      type: object
      required: [id, messageId, tokens, slip]
      properties:
        id: {type: string, description: "Of its ledger entry."}
        at: {type: string, format: date-time, description: "When it was sold."}
        messageId: {type: string}
        tokens:
          {type: array, items: {$ref: "#/components/schemas/Token"},
           description: "In the meter's order. If the first has newConfig, store it in the meter's record."}
        pendingKeyChange:
          {type: array, items: {$ref: "#/components/schemas/Token"},
           description: "Earlier key change tokens that the meter may not have had, and then needs before tokens."}
        hasRecordFollowed: {type: boolean, description: "With a key change: whether the record here has followed it."}
        isReplay: {type: boolean, description: "Present if the reference had tokens. The reply is then that of the first call."}
        user: {type: string, description: "With isReplay: who made the first call."}
        void: {$ref: "#/components/schemas/Void"}
        isByNumber: {type: boolean, description: "Present if the key came from the meter's record."}
        slip: {$ref: "#/components/schemas/Slip"}
    Preview:
      type: object
      required: [dryRun, costsTransaction, tokenCount]
      properties:
        dryRun: {type: boolean}
        costsTransaction: {type: boolean}
        tokenCount: {type: integer}
        isReplay: {type: boolean, description: "Present if the reference has tokens, which the call would give again."}
        earlier: {$ref: "#/components/schemas/EntrySummary"}
        transferAmount: {type: number, format: double, description: "After rounding."}
        description: {type: string, description: "This and the next two are those of the last token."}
        scaledAmount: {type: string}
        scaledUnitName: {type: string}
        newConfig: {$ref: "#/components/schemas/Advice"}
    IssuedOrPreview:
      oneOf: [{$ref: "#/components/schemas/Issued"}, {$ref: "#/components/schemas/Preview"}]
    IssuedMeterTest:
      type: object
      required: [messageId, meterTestToken, slip]
      properties:
        slip: {$ref: "#/components/schemas/Slip"}
        messageId: {type: string}
        meterTestToken: {$ref: "#/components/schemas/MeterTestToken"}
    VerifyRequest:
      type: object
      required: [tokenDec]
      properties:
        drn: {$ref: "#/components/schemas/ByNumber"}
        meterConfig: {$ref: "#/components/schemas/MeterConfig"}
        tokenDec: {type: string, description: "The token, or a whole message that has tokens."}
    Verification:
      type: object
      required: [validationResult]
      properties:
        validationResult: {type: string, enum: [EVerify.Ok, EVerify.Crc, EVerify.KeyExpired, EVerify.DdtkCredit]}
        token: {$ref: "#/components/schemas/Token"}
        meterTestToken: {$ref: "#/components/schemas/MeterTestToken"}
        tokenDec: {type: string, description: "Only within findings: the digits that were found."}
        findings:
          {type: array, items: {$ref: "#/components/schemas/Verification"},
           description: "Unless the text was a bare token: one for each token in it. The reply itself is the first."}
    IdRecordRequest:
      type: object
      required: [idRecord]
      properties:
        idRecord: {type: string}
    TidResetRequest:
      type: object
      required: [panPattern]
      properties:
        panPattern: {type: string, description: "Digits, ? and *."}
    TidReset:
      type: object
      required: [drns]
      properties:
        drns: {type: array, items: {type: string}}
