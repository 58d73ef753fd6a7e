# Every route of the HTTP server. The router, the OpenAPI description and what the console offers come from here.
#
#   id          Names the handler in a *_routes.cpp file. It is the operationId too.
#   permission  A name in server/accounts/permissions.cpp, or `signed-in`, or `anyone`. The router checks it, but leaves
#               that to the service if `service-checks` is set: a sale that is refused must be in the ledger.
#   scope       What a user gets who is limited to supply groups. It is required, unless anyone may call.
#                 kept     the service keeps to those groups      own      it touches only that user's own
#                 refused  it cannot be split by group            none     it holds nothing of any group
#   query       The parameters. Any other is refused, except by a GET that has no `query`.
#   body        A schema in schemas/, whose properties are the fields; or `File`, `List` or `nothing`.
#   reply       A schema in schemas/, or a media type. `status` is 200 unless it is given.
#   waits       Whether the change may wait for a second person, and then answers 202.
#   replays     Whether it takes an Idempotency-Key.

path-variables:
  drn: {type: string, description: A DRN or a PAN.}
  entry: {type: string, description: The id of a ledger entry.}
  id: {type: integer, format: int64}
  krn: {type: integer}
  module: {type: string, description: Its name or serial number.}
  name: {type: string}
  sale: {type: string, description: The id of a till's sale.}
  sgc: {type: integer}
  slot: {type: string}

routes:
  # Tokens
  POST /v1/tokens/credit:
    id: issueCredit
    permission: issue-credit
    service-checks: true
    scope: kept
    summary: Issue credit, after any key change that is due
    replays: true
    body: AmountRequest
    reply: IssuedOrPreview
  POST /v1/tokens/management:
    id: issueManagement
    permission: issue-engineering
    service-checks: true
    scope: kept
    summary: Issue a token that manages one meter
    replays: true
    body: AmountRequest
    reply: IssuedOrPreview
  POST /v1/tokens/set-control:
    id: issueSetControl
    permission: issue-engineering
    service-checks: true
    scope: kept
    summary: Issue a token that sets a flag or a control element
    replays: true
    body: SetControlRequest
    reply: IssuedOrPreview
  POST /v1/tokens/key-change:
    id: issueKeyChange
    permission: issue-engineering
    service-checks: true
    scope: kept
    summary: Issue a key change set
    replays: true
    body: KeyChangeRequest
    reply: IssuedOrPreview
  POST /v1/tokens/ditk-change:
    id: issueDitkChange
    permission: issue-engineering
    service-checks: true
    scope: kept
    summary: Issue a key change set from the factory's key
    replays: true
    body: DitkChangeRequest
    reply: IssuedOrPreview
  POST /v1/tokens/meter-test:
    id: issueMeterTest
    permission: issue-engineering
    service-checks: true
    scope: none
    summary: Issue a test or display token for any meter
    replays: true
    body: MeterTestRequest
    reply: IssuedMeterTest
  GET /v1/tokens:
    id: fetchTokens
    permission: fetch
    scope: own
    summary: Your latest tokens under a messageId
    query:
      messageId: {type: string, required: true}
    reply: Issued
  POST /v1/tokens/verify:
    id: verifyToken
    permission: verify
    scope: kept
    summary: Check a token against a meter
    body: VerifyRequest
    reply: Verification
  POST /v1/id-records/parse:
    id: parseIdRecord
    permission: signed-in
    scope: none
    summary: Read an IDRecord or a Record2
    body: IdRecordRequest
    reply: MeterConfig
  POST /v1/tids/reset:
    id: resetTids
    permission: operate
    service-checks: true
    scope: kept
    summary: Forget used TIDs, in compliance-test mode only
    body: TidResetRequest
    reply: TidReset

  # Meter records
  GET /v1/meters:
    id: searchMeters
    permission: list-meters
    scope: kept
    summary: A page of meter records, in order of PAN
    query:
      <<: &meterSearch
        sgc: {type: integer, description: Those of this supply group.}
        krn: &meterKrn {type: integer, description: Those on this key revision.}
        pending: &meterPending {type: boolean, description: Those with a key change pending.}
        notSeenSince: &notSeenSince {type: string, description: Those without credit since this UTC date.}
        number: {type: string, description: Digits with which the DRN starts.}
        blocked: {type: boolean, description: Those that are blocked; or that are not.}
        disagreeing: {type: boolean, description: Those for which a call named another key.}
        setAside: {type: boolean, description: Those that a correction or an import took off a key change.}
      after: {type: string, description: The `next` of the page before.}
      limit: &limit {type: integer, minimum: 1, maximum: 1000, default: 100}
    reply: MeterPage
  GET /v1/meters.csv:
    id: exportMeters
    permission: list-meters
    scope: kept
    summary: All that a search finds, as a list that an import or a batch reads
    query:
      <<: *meterSearch
    reply: text/csv
  GET /v1/meters/{drn}:
    id: showMeter
    permission: see-meter
    scope: kept
    summary: A meter's record
    query: {}
    reply: MeterRecord
  PUT /v1/meters/{drn}:
    id: putMeter
    permission: keep-meters
    scope: kept
    summary: Add or replace a meter's record
    body: MeterRecordRequest
    reply: MeterRecord
  DELETE /v1/meters/{drn}:
    id: deleteMeter
    permission: keep-meters
    scope: kept
    summary: Delete a meter's record
    reply: Deletion
  PUT /v1/meters/{drn}/block:
    id: blockMeter
    permission: keep-meters
    scope: kept
    summary: Refuse all tokens for a meter, on both APIs
    body: BlockRequest
    reply: MeterRecord
  DELETE /v1/meters/{drn}/block:
    id: unblockMeter
    permission: keep-meters
    scope: kept
    summary: Lift a block
    reply: MeterRecord
  POST /v1/meters/{drn}/confirm-key-change:
    id: confirmKeyChange
    permission: confirm-key-change
    scope: kept
    summary: Note that the meter has taken its pending key change
    body: ConfirmationRequest
    reply: Confirmation
  GET /v1/reports/key-changes:
    id: showKeyChangeProgress
    permission: report
    scope: kept
    summary: How many meters of a supply group are on each key revision
    query:
      sgc: {type: integer, required: true, description: The supply group.}
      notSeenSince: {type: string, description: A UTC date; 90 days ago if absent.}
    reply: KeyChangeProgress
  GET /v1/reports/key-changes.csv:
    id: exportKeyChangeProgress
    permission: report
    scope: kept
    summary: Those meters, with or without a record, as a list that a batch reads
    query:
      sgc: {type: integer, required: true, description: The supply group.}
      krn: *meterKrn
      pending: *meterPending
      notSeenSince: *notSeenSince
      behind: {type: boolean, description: Those that are not on the latest key.}
    reply: text/csv

  # Imports of meter records
  POST /v1/meter-imports:
    id: importMeters
    permission: keep-meters
    scope: kept
    summary: Add and correct meter records from a list
    description: If any row is at fault, nothing is imported. A larger list goes in through a draft.
    query:
      dryRun: {type: boolean, description: Only say what would change.}
      sgc: {type: integer, description: For rows that give none.}
      krn: {type: integer, description: For rows that give none.}
      ti: {type: integer, description: For rows that give none.}
      ea: {type: integer, description: For rows that give none.}
      tct: {type: integer, description: For rows that give none.}
      ken: {type: integer, description: For rows that give none.}
      sheet: {type: string, description: The sheet of a workbook.}
      columns: {type: string, description: Lines of HEADING=FIELD.}
      questions: {type: boolean, description: Give the refusal of an unclear list the field questions too.}
    body: List
    reply: MeterImport
    waits: true
  POST /v1/meter-adoptions:
    id: adoptMeters
    permission: keep-meters
    scope: kept
    summary: Make meter records from what the ledger last saw
    body: AdoptionRequest
    reply: MeterImport
    waits: true
  POST /v1/meter-drafts:
    id: openMeterDraft
    permission: keep-meters
    scope: own
    summary: Begin an import of any size
    body: nothing
    reply: MeterDraft
  DELETE /v1/meter-drafts/{id}:
    id: discardMeterDraft
    permission: keep-meters
    scope: own
    summary: Give up your draft
    reply: Empty
  POST /v1/meter-drafts/{id}/rows:
    id: addMeterDraftRows
    permission: keep-meters
    scope: own
    summary: Add rows to your draft, up to 64 KiB at a time
    body: DraftRows
    reply: DraftClashes
  GET /v1/meter-drafts/{id}/rows.csv:
    id: exportMeterDraft
    permission: list-meters
    scope: kept
    summary: What each row would do, of a draft that waits for approval
    query: {}
    reply: text/csv
  POST /v1/meter-drafts/{id}/apply:
    id: applyMeterDraft
    permission: keep-meters
    scope: kept
    summary: Apply your draft, or try it
    description: Either ends the draft, but a dry run leaves one whose approval has been asked for.
    body: DraftEnding
    reply: MeterImport
    waits: true

  # The help desk
  POST /v1/tokens/diagnose:
    id: diagnoseToken
    permission: help
    scope: kept
    summary: Say why a meter may have rejected a token, and what to do
    description: A reply that shows tokens is noted in the audit trail.
    body: DiagnosisRequest
    reply: Diagnosis
  GET /v1/meters/{drn}/history:
    id: showMeterHistory
    permission: help
    scope: kept
    summary: A page of a meter's ledger entries without their tokens, the newest first
    query:
      limit: *limit
      before: {type: string, description: The `next` of the page before.}
      newest: {type: string, description: The id of the entry with which the page is to begin.}
    reply: HistoryPage
  POST /v1/reprints:
    id: reprint
    permission: help
    scope: kept
    summary: The tokens of one ledger entry
    description: Each is noted in the audit trail.
    body: ReprintRequest
    reply: Reprint
  POST /v1/searches:
    id: search
    permission: help
    scope: kept
    summary: Find a meter, a token or a messageId
    body: SearchRequest
    reply: SearchResult

  # Tills
  POST /v1/till/lookups:
    id: lookUpMeter
    permission: use-till
    scope: kept
    summary: The key in a meter's record, by which a sale would go
    description: A number that is wrong, or out of scope, gets status 200 and a refusal.
    body: LookupRequest
    reply: Lookup
  POST /v1/till/sales:
    id: openSale
    permission: use-till
    scope: own
    summary: Open a sale, unless you have one open for that meter
    description: It issues nothing. Ask for its tokens with its id as the messageId, and with isTillSale.
    body: TillSaleRequest
    reply: TillSale
  GET /v1/till/sales:
    id: listOpenSales
    permission: use-till
    scope: own
    summary: Your open sales, the oldest first
    query: {}
    reply: TillSales
  POST /v1/till/sales/{sale}/settle:
    id: settleSale
    permission: use-till
    scope: own
    summary: A sale's tokens, or the promise that it will never have any
    description: A reply that shows tokens is noted in the audit trail.
    body: nothing
    reply: Settlement
  DELETE /v1/till/sales/{sale}:
    id: closeSale
    permission: use-till
    scope: own
    summary: Close a sale, once the cashier has seen how it ended
    reply: Empty
  GET /v1/till/entries:
    id: listOwnEntries
    permission: use-till
    scope: own
    summary: A page of your ledger entries of the past week without their tokens, the newest first
    query:
      limit: *limit
      before: {type: string, description: The `next` of the page before.}
    reply: HistoryPage
  POST /v1/till/reprints:
    id: reprintOwn
    permission: use-till
    scope: own
    summary: The tokens of one of your own ledger entries
    description: Each is noted in the audit trail.
    body: ReprintRequest
    reply: Reprint
  GET /v1/till/shift:
    id: showShift
    permission: use-till
    scope: own
    summary: The totals of what you have issued since a time
    query:
      from: {type: string, description: "A date or time in the utility's time zone. The default is the start of today."}
      byPurpose: {type: boolean, description: "Give each purpose its own totals."}
    reply: Shift

  # The ledger
  GET /v1/ledger:
    id: searchLedger
    permission: audit
    scope: kept
    summary: A page of requests and their results, the newest first
    description: A page that shows tokens is noted in the audit trail.
    query:
      <<: &ledgerSearch
        meter: {type: string, description: A DRN or a PAN.}
        messageId: {type: string}
        user: &user {type: string}
        sgc:
          {type: integer, minimum: 0, maximum: 999999,
           description: "The supply group that the call named, as the meter's or as the one to move it to."}
        outcome: {type: string, enum: [pending, issued, refused, withheld, unknown, abandoned]}
        <<: &period
          from:
            {type: string,
             description: "A month, date or time in the time zone, or a time that ends in Z or an offset."}
          until: {type: string, description: Likewise. It is not included.}
          last:
            {type: integer, minimum: 1, maximum: 1000,
             description: "In place of from and until, so many days or months, of which the present one is the last."}
          by: {type: string, enum: [day, month], default: day}
        timeZone: {type: string, description: "Such as Africa/Nairobi, for the period and the times. The default is UTC."}
        reference: {type: string, description: "Without meter, it finds only the entries that have tokens or may get some."}
        purpose: &purpose {type: string, enum: [sale, grant, replacement, test]}
        kind: {type: string, description: "Issued entries of this kind, as a report names it."}
        finalSgc: {type: integer, minimum: 0, maximum: 999999, description: "Issued entries that a report has in this group."}
        only:
          {type: string, enum: [voided, repeated],
           description: "Only the entries behind that figure. A void is in the period in which it was made."}
      limit: *limit
      before: {type: string, description: The `next` of the page before.}
    reply: LedgerPage
  GET /v1/ledger.csv:
    id: exportLedger
    permission: audit
    scope: kept
    summary: All that a search finds, as CSV
    description: The export is noted in the audit trail.
    query:
      <<: *ledgerSearch
    reply: text/csv
  POST /v1/ledger/{entry}/void:
    id: voidSale
    permission: amend-books
    scope: kept
    summary: Mark a sale as not counting, as after a reversed payment
    description: It adds an entry and edits none. The token still works.
    body: VoidRequest
    reply: Voided
    waits: true
  GET /v1/feed:
    id: readFeed
    permission: feed
    scope: kept
    summary: Each sale, void and change to a record, once and in order
    description: >-
      It holds no token. A cursor gets 410 with EFeed.Pruned if entries after it have been pruned, and with EFeed.Lost if a
      restore has lost it.
    query:
      after: {type: string, description: "The `next` of the reply before, or an entry's `cursor`. Without it, the oldest."}
      limit: {type: integer, minimum: 1, maximum: 1000, default: 1000}
    reply: FeedPage
  GET /v1/totals:
    id: showTotals
    permission: see-totals
    scope: kept
    summary: Counts of requests by hour and module, the oldest first
    query:
      hours: {type: integer, minimum: 1, maximum: 2400, default: 24}
    reply: Totals
  POST /v1/reconciliations:
    id: reconcile
    permission: audit
    scope: refused
    summary: Compare the modules' counters with the ledger
    reply: Reconciliation

  # Imports of earlier sales
  POST /v1/ledger-imports:
    id: openLedgerImport
    permission: amend-books
    scope: refused
    summary: Begin an import of another system's sales, or of those that a restore lost
    body: LedgerImportRequest
    reply: LedgerImport
  POST /v1/ledger-imports/{id}/rows:
    id: addLedgerImportRows
    permission: amend-books
    scope: refused
    summary: Add rows to an import
    description: A row that is at fault is named and left out. One that is sent again counts once.
    body: LedgerImportRows
    reply: LedgerImportFaults
  POST /v1/ledger-imports/{id}/apply:
    id: applyLedgerImport
    permission: amend-books
    scope: refused
    summary: Apply an import, or use it up in a dry run
    description: A long one goes on in the background. Ask for it until its state is done or tried.
    body: LedgerImportEnd
    reply: LedgerImport
    waits: true
  GET /v1/ledger-imports/{id}:
    id: showLedgerImport
    permission: amend-books
    scope: refused
    summary: How far an import has come
    reply: LedgerImport
  DELETE /v1/ledger-imports/{id}:
    id: discardLedgerImport
    permission: amend-books
    scope: refused
    summary: Discard an import that has not been applied
    reply: Empty

  # The audit trail
  GET /v1/audit:
    id: showAudit
    permission: audit
    scope: kept
    summary: A page of the audit trail, the newest first
    query:
      kind:
        {type: string, default: "change,read",
         description: "Any of change, read and sign-in, with commas between; or all."}
      user: *user
      subject: {type: string, description: "A user's name, a meter's number, or any other subject as it is shown."}
      from: {type: string, description: "A date or time, in UTC unless it has an offset."}
      until: {type: string, description: Likewise. It is not included.}
      limit: *limit
      before: {type: integer, description: The `next` of the page before.}
    reply: AuditPage
  GET /v1/checkpoint:
    id: showCheckpoint
    permission: anyone
    summary: The latest checkpoint of the sealed log
    description: >-
      A C2SP tlog-checkpoint, as a signed note. A node that seals gives the latest that it signed, and any other the
      database's. While there is none, the refusal is 404 with EService.Disabled.
    reply: text/plain

  # Reports of sales
  GET /v1/reports/sales:
    id: reportSales
    permission: report
    scope: kept
    summary: Counts and amounts of what was issued, by period, user, supply group and kind
    description: It holds no token. A user who is limited to supply groups gets only those.
    query: &salesQuery
      <<: *period
      user: *user
      sgc:
        {type: integer, minimum: 0, maximum: 999999,
         description: The meter's supply group after any key change that the call made.}
      purpose: *purpose
      imported: {type: boolean, description: "Count the imported sales in place of the ledger's. Their source is their user."}
      split:
        {type: string, default: "user,sgc",
         description: "What has rows of its own, besides each period and kind: any of user, sgc and purpose, or none."}
      timeZone: {type: string, description: Such as Africa/Nairobi. The default is the setting reports.time_zone.}
    reply: SalesReport
  GET /v1/reports/sales.csv:
    id: exportSales
    permission: report
    scope: kept
    summary: The rows of that report, as CSV
    description: >-
      The columns are period, user, sgc, kind, count, amount, unit and time_zone. If anything is taken off, or it is split
      by purpose, voids, voided, repeats, repeated and net follow. A split by purpose then adds purpose.
    query: *salesQuery
    reply: text/csv

  # Keys and licences
  GET /v1/kmcs:
    id: listKmcs
    permission: list-keys
    scope: none
    summary: The trusted key management centres
    reply: Kmcs
  POST /v1/kmcs:
    id: trustKmc
    permission: operate
    scope: kept
    summary: Trust a KMC's public key
    body: File
    reply: Kmc
    waits: true
  DELETE /v1/kmcs/{name}:
    id: distrustKmc
    permission: operate
    scope: kept
    summary: Forget a KMC
    reply: Empty
  POST /v1/modules/{module}/key-requests:
    id: requestKeys
    permission: operate
    scope: kept
    summary: Make a load request to send to a KMC
    body: KeyRequestRequest
    reply: KeyRequest
    waits: true
  POST /v1/key-loads:
    id: loadKeys
    permission: operate
    scope: kept
    summary: Load a key load file into the module that it is for
    query:
      dryRun: {type: boolean, description: Only check the file.}
      dropKeys:
        {type: boolean,
         description: "Accept the losses that a dry run shows in dropped, droppedRegisters, failures and missing."}
      keys: {type: string, description: "Load only these, as in 123456/1,123456/2. By default, all that the file has."}
    body: File
    reply: KeyLoad
    waits: true
  GET /v1/modules/{module}/key-loads:
    id: listOpenLoads
    permission: operate
    scope: kept
    summary: A module's load requests that await their answer, and its loads that are unfinished
    query: {}
    reply: OpenLoads
  GET /v1/modules/{module}/keys:
    id: listKeys
    permission: list-keys
    scope: kept
    summary: A module's keys and slots
    reply: Keys
  DELETE /v1/modules/{module}/keys/{sgc}/{krn}:
    id: deleteKey
    permission: operate
    scope: kept
    summary: Delete a key
    reply: Empty
    waits: true
  DELETE /v1/modules/{module}/slots/{slot}:
    id: deleteSlot
    permission: operate
    scope: kept
    summary: Delete all the keys of one KMC, or one of its registers
    query:
      register: {type: integer, minimum: 1, description: "Delete only this register, such as one that is set aside."}
    reply: Empty
    waits: true
  GET /v1/modules/{module}/log:
    id: showModuleLog
    permission: list-keys
    scope: refused
    summary: A module's own log, the newest first
    query:
      limit: {type: integer, minimum: 1, maximum: 100, default: 20}
    reply: ModuleLog
  POST /v1/modules/{module}/ditk:
    id: loadDitk
    permission: operate
    scope: none
    summary: Wait for custodians to enter or note down a DITK
    body: DitkRequest
    reply: Ditk
    waits: true
  POST /v1/licences:
    id: loadLicence
    permission: operate
    scope: none
    summary: Load a licence into the module that it is for
    body: File
    reply: Licence

  # Sign-ins and users
  POST /v1/sessions:
    id: signIn
    permission: anyone
    summary: Sign in
    body: SignIn
    reply: Session
  GET /v1/sessions/current:
    id: showSession
    permission: signed-in
    scope: none
    summary: Who is signed in
    reply: CurrentSession
  DELETE /v1/sessions/current:
    id: signOut
    permission: signed-in
    scope: none
    summary: End this access token
    reply: Empty
  GET /v1/users:
    id: listUsers
    permission: manage-users
    scope: kept
    summary: The users
    reply: Users
  POST /v1/users:
    id: addUser
    permission: manage-users
    scope: kept
    summary: Add a user
    body: NewUser
    reply: User
    status: 201
    waits: true
  PATCH /v1/users/{name}:
    id: changeUser
    permission: manage-users
    scope: kept
    summary: Change the fields that are given
    body: UserChange
    reply: User
    waits: true

  # A second person
  GET /v1/approvals:
    id: listApprovals
    permission: see-approvals
    scope: kept
    summary: A page of the changes that wait for a second person, the newest first
    description: An auditor sees all. Others see those that their roles may ask for.
    query:
      all: {type: boolean, description: Also those that have ended.}
      limit: *limit
      before: {type: integer, description: The `next` of the page before.}
    reply: ApprovalPage
  GET /v1/approvals/{id}:
    id: showApproval
    permission: see-approvals
    scope: kept
    summary: What a request will do, or how it ended
    reply: Approval
  POST /v1/approvals/{id}/approve:
    id: approveChange
    permission: decide-approvals
    scope: kept
    summary: Approve another user's request, and make the change
    description: It needs the request's own `role`. Status 409 means that the request has ended or is outdated.
    body: nothing
    reply: Approval
  POST /v1/approvals/{id}/reject:
    id: rejectChange
    permission: decide-approvals
    scope: kept
    summary: Reject a request, or withdraw one's own
    body: Rejection
    reply: Approval

  # The virtual meter
  GET /v1/virtual-meter:
    id: showVirtualMeter
    permission: verify
    scope: none
    summary: The virtual meter, in `stsvend dev` only
    reply: VirtualMeter
  PUT /v1/virtual-meter:
    id: installVirtualMeter
    permission: verify
    scope: none
    summary: Put a new virtual meter in its place
    body: Meter
    reply: VirtualMeter
  POST /v1/virtual-meter/tokens:
    id: enterToken
    permission: verify
    scope: none
    summary: Key a token into the virtual meter
    body: TokenEntry
    reply: VirtualMeter
  POST /v1/virtual-meter/tamper:
    id: tamperWithMeter
    permission: verify
    scope: none
    summary: Set off the virtual meter's tamper alarm
    body: nothing
    reply: VirtualMeter

  # The node itself
  GET /v1/status:
    id: showStatus
    permission: see-status
    scope: kept
    summary: The modules and the alerts
    reply: Status
  GET /v1/openapi.json:
    id: showOpenApi
    permission: anyone
    summary: This description
    reply: application/json
  GET /healthz:
    id: showHealth
    permission: anyone
    summary: Whether the process is alive
    reply: text/plain
  GET /readyz:
    id: showReadiness
    permission: anyone
    summary: Whether it can vend
    reply: text/plain
    unavailable: It cannot, because of the database, a clock or the modules. The text says which.
  GET /metrics:
    id: showMetrics
    permission: anyone
    summary: Metrics for Prometheus
    reply: text/plain

  # The console's files, which the OpenAPI description leaves out since they have no summary
  GET /: {id: showConsole, permission: anyone}
  GET /console/{file}: {id: showConsoleFile, permission: anyone}
