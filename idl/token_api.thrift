/**
 * The Thrift API of stsvend. On the wire it is the same as PrismToken's, so stubs made from either
 * description work with both. Use the binary protocol in framed transport over TLS; the port is 9443.
 */

namespace cpp token_api
namespace go tokenapi
namespace java stsvend.api
namespace js stsvend
namespace netstd Stsvend.Api
namespace perl Stsvend.Api
namespace php Stsvend.Api
namespace py token_api
namespace rb Stsvend.Api
namespace delphi Stsvend.Api

/** Send this as SessionOptions.version. */
const string ApiVersion = "1.1"

/** Matches text made only of the characters from space to tilde. */
const string PrintableAsciiRe = "^[ -~]*$"

/** Matches an IDENT of STS600-4-2, the form of every code and status key. */
const string IdentMatchRe = "^[A-Za-z0-9][A-Za-z0-9_.,-]{0,39}$"

/** The codes of exceptions, verdicts and alerts. A later release may add more. */
const map<string, string> ApiErrors = {
  "EParamRange": "An argument is malformed or out of range.",
  "ESts.DrnOrPan": "The meter number is not 11, 13 or 18 digits of the right form.",
  "ESts.DrnOrPan.CheckDigit": "The meter number has a wrong check digit.",
  "ESts.IdRecord": "The text is neither an IDRecord nor a Record2.",
  "ESts.IdRecord.Expired": "The meter card is past its date of expiry.",
  "ESts.VkExpired": "The token's time is past the last that the vending key allows.",
  "ESts.VkBeforeBdt": "The token's time is before the vending key's base date.",
  "EKeystore.NotFound": "No security module has a key for that SGC and KRN.",
  "ESm": "A security module refuses, would refuse, or does not answer.",
  "ESignin.Version": "The server does not speak that version of the API.",
  "ESignin.Realm": "The realm is unknown.",
  "ESignin.Subject": "Never sent: an unknown user gets ESignin.Authentication.",
  "ESignin.Permission": "The user is disabled or has no role.",
  "ESignin.Authentication": "The name or password is wrong, or has been wrong too often.",
  "EAuthentication.Token": "The access token is wrong or has expired. Sign in again.",
  "EAuthentication.Permission": "The user's roles or limits do not allow this.",
  "ECacheMiss": "No tokens were issued under that messageId, and none are being made.",
  "EService.Disabled": "The call needs other firmware, or compliance-test mode.",
  "EService": "The service is overloaded, has lost its database, or has a fault.",
  "EPrefRange": "A setting is wrong.",
  "EMeter.NotFound": "The meter has no record. Only the JSON API, which can sell by one, sends this.",
  "EMeter.Blocked": "The meter's record is blocked.",
  "EMeter.ConfigDiffers": "meterConfig disagrees with the meter's record, and a setting refuses that.",
  "EOutdated": "What the call rests on has changed since it was read. Only the JSON API sends this.",
  "EReference.AlreadyIssued": "The meter has had this reference, and its token is gone. Only the JSON API sends this.",
  "EFeed.Pruned": "Entries after this cursor of the feed have been pruned. Only the JSON API sends this.",
  "EFeed.Lost": "A restore has lost this cursor of the feed. Only the JSON API sends this.",

  "EVerify.Ok": "The token is valid for the meter.",
  "EVerify.Crc": "The token is mistyped, or is for another meter or key.",
  "EVerify.DdtkCredit": "The token is credit under a default key, which meters reject.",
  "EVerify.KeyExpired": "The token's TID is past the key's expiry number.",

  "EAlert.ModuleAbsent": "The module does not answer.",
  "EAlert.ModuleFaulty": "The module reports that it is broken or tampered with.",
  "EAlert.NoKeys": "The module holds no vending keys.",
  "EAlert.TransactionsLow": "Few transactions are left in the module's licence.",
  "EAlert.LicenceExpiry": "The module's licence ends soon, or has ended.",
  "EAlert.KeyExpiry": "A vending key expires soon, or has expired.",
  "EAlert.KeyLimit": "A vending key is near its limit of units or currency.",
  "EAlert.KeyConflict": "Modules hold different keys under one SGC and KRN.",
  "EAlert.KeyLoadUnfinished": "A key load was begun and has not finished.",
  "EAlert.RegisterSetAside": "A register cannot be used, and the module sells without it.",
  "EAlert.ClockDrift": "The module's clock differs from the server's.",
  "EAlert.TestKeys": "The module holds published test keys.",
  "EAlert.SampleStaTables": "The emulator's EA07 tokens will not work in real meters.",
  "EAlert.CertificateExpiry": "A TLS file or a KMC's public key expires soon, or is not valid now.",
  "EAlert.ComplianceMode": "Compliance-test mode is on, so used TIDs can be forgotten.",
  "EAlert.CannotSell": "The node sells nothing, because of its database or a clock.",
  "EAlert.ClockSkew": "The node's clock differs from the database's.",
  "EAlert.TidsAhead": "A meter's TIDs have run far ahead of the present.",
  "EAlert.ManyRefusals": "A user is refused so often that its refusals are only counted.",
  "EAlert.TokenNeverSold": "The help desk was shown a valid token that is not in the ledger.",
  "EAlert.MeterConfigDiffers": "A caller's meterConfig disagrees with the meter's record.",
  "EAlert.SealBroken": "The sealed log contradicts a checkpoint, so it is not extended.",
  "EAlert.SealBehind": "Entries have waited too long to be sealed.",
  "EAlert.Durability": "PostgreSQL is set up in a way that can lose a commit.",
}

/** Bits of the `flags` argument. Without one of the first two, `tokenTime` is ignored. */
enum TokenIssueFlags {
  /** `tokenTime` is the time of the vend, in seconds since 1970. */
  EXTERNAL_CLOCK = 1,
  /** `tokenTime` is the TID, in minutes since 1993, even if the meter has had it. Goes with no other flag. */
  TID_ADJUST_BDT = 2,
  /** The TID is 00:01 of the day, which the standard keeps for tokens such as a free allowance. */
  SPECIAL_RESERVED = 4,
}

exception ApiException {
  /** Branch on this. See ApiErrors. */
  1: required string eCode
  /** For people: what is wrong and how to mend it, in ASCII. */
  2: required string eMsgEn
}

struct SessionOptions {
  /** "1.0" or "1.1". */
  1: optional string version
  /** Such as "en-ZA". Messages are in English whatever it is. */
  10: optional string culture
}

struct SignInResult {
  /** A secret that every node accepts until it expires. */
  1: required string accessToken
}

struct Alert {
  1: required string eCode
  2: required string eMsgEn
}

/** One security module. */
struct NodeStatus {
  1: required map<string, string> info
  2: required list<Alert> alerts
}

/** Where a key change should take a meter. */
struct MeterConfigAmendment {
  1: required i32 toSgc
  2: required i16 toKrn
  3: required i16 toTi
}

/** A meter as the vending system has it on record. The service keeps no such record. */
struct MeterConfigIn {
  /** A DRN of 11 or 13 digits, or a PAN of 18. */
  1: required string drn
  /** Encryption algorithm: 7 or 11. */
  2: required i16 ea
  /** Token carrier type: 1 for a magnetic card, 2 for a keypad. */
  3: required i16 tct
  /** Supply group code, 0 to 999999. */
  10: required i32 sgc
  /** Key revision number, 1 to 9. */
  11: required i16 krn
  /** Tariff index, 0 to 99. */
  12: required i16 ti
  /** If set, a key change to this comes first. */
  20: optional MeterConfigAmendment newConfig
  /** Change to the supply group's latest key, if the meter is not on it. */
  21: optional bool allowKrnUpdate = true
  /** Key expiry number, 0 to 255. */
  30: required i16 ken
  /** When the meter's card expires, as YYMM; "0000" if it does not. */
  31: optional string doe = "0000"
  /** The meter, if it is EA07, takes a third key change token. */
  32: optional bool allow3Kct = false
  /** Change the key if `ken` is not the vending key's. */
  33: optional bool allowKenUpdate = true
}

/** The meter after a key change. Store it, or the next token will not work. */
struct MeterConfigAdvice {
  1: required i32 toSgc
  2: required i16 toKrn
  3: required i16 toTi
  4: required i16 toKen
  10: required string idRecord
  11: required string record2
  /** The change moves the meter to a later base date and clears its list of TIDs. */
  20: required bool rollover
  /** The new vending key's check value, in six hex digits. */
  21: required string toVkKcv
}

/** A token for one meter. Fields 1 to 7 and 41 describe the key that it is encrypted under. */
struct Token {
  1: required string drn
  2: required string pan
  3: required i16 ea
  4: required i16 tct
  5: required i32 sgc
  6: required i16 krn
  7: required i16 ti
  /** 0 for credit; 2 for management and key change. */
  10: required i16 tokenClass
  11: required i16 subclass
  /** Minutes since the key's base date. A key change token has none, and shows 0. */
  12: required i32 tid
  /** What the meter receives, which may be more than was asked for. */
  13: required double transferAmount
  14: required bool isReservedTid
  /** Set on the first token of a key change set, and on no other. */
  15: optional MeterConfigAdvice newConfig
  /** Such as "Credit:Electricity". It never changes, so a program may rely on it. */
  20: required string description
  21: required string stsUnitName
  /** A plain number for the receipt, in `scaledUnitName`. */
  22: required string scaledAmount
  23: required string scaledUnitName
  /** The 20 digits that the customer types. */
  30: required string tokenDec
  /** The same 66 bits in 17 hex digits. */
  31: required string tokenHex
  /** The module that made it. */
  40: required string idSm
  41: required string vkKcv
}

/** A token that starts a test or a display on any meter. */
struct MeterTestToken {
  1: required string drn
  2: required string pan
  10: required i16 tokenClass
  11: required i16 subclass
  12: required i64 control
  13: required i16 mfrcode
  20: required string description
  30: required string tokenDec
  31: required string tokenHex
}

struct VerifyResult {
  /** One of the EVerify codes. With EVerify.Ok, exactly one of the other fields is set. */
  1: required string validationResult
  2: optional Token token
  3: optional MeterTestToken meterTestToken
}

/**
 * `messageId` is the caller's name for a call, for the ledger, the logs and fetchTokenResult.
 * A list of tokens is in the order in which the meter must get them: any key change set comes first.
 */
service TokenApi {
  /** Returns `echo` after up to 60,000 milliseconds. Needs no sign-in. */
  string ping(1: required i32 sleepMs, 2: required string echo) throws (1: ApiException error)

  /** The only realm is "local". */
  SignInResult signInWithPassword(
    1: required string messageId, 2: required string realm, 3: required string username,
    4: required string password, 5: SessionOptions sessionOpts
  ) throws (1: ApiException error)

  /** An entry for each security module. */
  list<NodeStatus> getStatus(1: required string messageId, 2: required string accessToken)
    throws (1: ApiException error)

  /** Reads an IDRecord or a meter card's Record2. Neither holds a KEN, so `ken` is 255. */
  MeterConfigIn parseIdRecord(
    1: required string messageId, 2: required string accessToken, 3: required string idRecord
  ) throws (1: ApiException error)

  /** Finds a licence in any text, such as a whole e-mail, and loads it into the module that it names. */
  bool loadTransactionLicense(
    1: required string messageId, 2: required string accessToken, 3: required string licenseText
  ) throws (1: ApiException error)

  /**
   * Subclasses 0 to 3 are electricity, water, gas and time, in tenths of a kWh, kL, m3 and minute.
   * Subclasses 4 to 7 are the same in currency, in units of 0.00001.
   */
  list<Token> issueCreditToken(
    1: required string messageId, 2: required string accessToken, 3: required MeterConfigIn meterConfig,
    4: required i16 subclass, 5: required double transferAmount, 6: required i64 tokenTime,
    7: required i64 flags
  ) throws (1: ApiException error)

  /**
   * Subclasses 0 and 1 start a test, and 2 shows a control or flag, on any meter: they take any mfrcode, and
   * encode 0. Subclasses 6 to 15 work only on the meters of that maker.
   */
  MeterTestToken issueMeterTestToken(
    1: required string messageId, 2: required string accessToken, 3: required i16 subclass,
    4: required i64 control, 5: required i16 mfrcode
  ) throws (1: ApiException error)

  /** A management token: 0 limits power, 1 clears credit, 5 clears a tamper, 6 limits phase unbalance. */
  list<Token> issueMseToken(
    1: required string messageId, 2: required string accessToken, 3: required MeterConfigIn meterConfig,
    4: required i16 subclass, 5: required double transferAmount, 6: required i64 tokenTime,
    7: required i64 flags
  ) throws (1: ApiException error)

  /** Sets a flag (index 0 to 511, value 0 or 1) or a control (index 0 to 62, value 0 to 1023). */
  list<Token> issueSetControlToken(
    1: required string messageId, 2: required string accessToken, 3: required MeterConfigIn meterConfig,
    4: required bool isFlag, 5: required i16 index, 6: required i16 value, 7: required i64 tokenTime,
    8: required i64 flags
  ) throws (1: ApiException error)

  /** `newConfig` overrides the one in `meterConfig`. With allowKrnUpdate, toKrn rises to the latest. */
  list<Token> issueKeyChangeTokens(
    1: required string messageId, 2: required string accessToken, 3: required MeterConfigIn meterConfig,
    4: required MeterConfigAmendment newConfig
  ) throws (1: ApiException error)

  VerifyResult verifyToken(
    1: required string messageId, 2: required string accessToken, 3: required MeterConfigIn meterConfig,
    4: required string tokenDec
  ) throws (1: ApiException error)

  /** Takes a new meter from the factory's key to `meterConfig`. Needs manufacturing firmware. */
  list<Token> issueDitkChangeTokens(
    1: required string messageId, 2: required string accessToken, 3: required MeterConfigIn meterConfig
  ) throws (1: ApiException error)

  /** This user's latest tokens under `reqMessageId`. Call it after a lost reply, before vending again. */
  list<Token> fetchTokenResult(
    1: required string messageId, 2: required string accessToken, 3: required string reqMessageId
  ) throws (1: ApiException error)

  /** In compliance-test mode, forgets the TIDs of the meters whose PAN matches digits, ? and *. */
  list<string> ctsResetTidList(
    1: required string messageId, 2: required string accessToken, 3: required string panPattern
  ) throws (1: ApiException error)
}
