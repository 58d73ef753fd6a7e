-- One order for the books, why each token was made, what is deducted from sales, and other systems' sales.

-- In the order in which a sale takes them. No entry may come between `unplaced_past` and the triggers that note new ones.
LOCK TABLE requests, results, repeats, audit;


-- Positions. db/procedures/17_positions.sql explains them. ---------------------------------------------------

CREATE TYPE entry_kind AS ENUM ('request', 'audit', 'repeat', 'deduction', 'record');

-- The entries that one statement wrote, until they are given their positions.
CREATE TABLE unplaced (
    serial    bigint GENERATED ALWAYS AS IDENTITY,
    kind      entry_kind NOT NULL,
    is_own    boolean NOT NULL,                -- stsvend wrote them
    is_orphan boolean NOT NULL DEFAULT false,  -- it is a result that waits for its request
    ids       uuid[] NOT NULL
);
ALTER TABLE unplaced ALTER ids SET STORAGE EXTERNAL;

-- The entries from before this migration that have no position yet.
CREATE TABLE unplaced_past (next_id uuid NOT NULL, last_id uuid NOT NULL);
INSERT INTO unplaced_past SELECT first_id_at('epoch'), request FROM results ORDER BY request DESC LIMIT 1;

-- Consecutive entries of one kind. The first of all has position 1.
CREATE TABLE positions (
    last    bigint PRIMARY KEY,
    tag     bigint NOT NULL,       -- random, so that a position which a restore has used again is known for another
    at      timestamptz NOT NULL,  -- the time by which they are pruned
    kind    entry_kind NOT NULL,
    is_past boolean NOT NULL,      -- they were in `unplaced_past`
    ids     uuid[] NOT NULL,       -- empty in the last row that was pruned
    late    uuid[]                 -- in order, the requests that are dated well before `at`
);
ALTER TABLE positions ALTER ids SET STORAGE EXTERNAL;
CREATE INDEX positions_with_late ON positions (last) WHERE late IS NOT NULL;

-- Each change to a meter's record, for the feed. It has the record as it then was, or as it last was if deleted.
CREATE TABLE record_changes (
    id       bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    at       timestamptz NOT NULL DEFAULT now(),
    old_sgc  integer,
    change   text NOT NULL,  -- added, changed or deleted
    record   text NOT NULL   -- the row of `meters`, in JSON
);

ALTER TABLE seal_batches ADD doubts smallint NOT NULL DEFAULT 0;  -- 1 misdated, 2 not vouched for
-- A node of version 0.2.0 would seal a new entry without its new fields.
ALTER TABLE seal_head ADD CONSTRAINT upgrade_this_node_to_seal CHECK (progress NOT LIKE 'progress/1%') NOT VALID;


-- Why a token was made ---------------------------------------------------------------------------------------

ALTER TABLE requests ADD purpose text, ADD reference text COLLATE "C";  -- the purpose is NULL for `sale`

ALTER TABLE sales_totals
    ADD purpose text NOT NULL DEFAULT 'sale',
    DROP CONSTRAINT sales_totals_pkey,
    ADD PRIMARY KEY (minutes, starts, user_id, sgc, operation, subclass, purpose);

-- These are no columns of `users`, since a running node of schema 12 has prepared SELECT * on that.
CREATE TABLE user_purposes (
    user_id         integer PRIMARY KEY REFERENCES users ON DELETE CASCADE,
    default_purpose text NOT NULL,
    purposes        text[] NOT NULL  -- empty for all
);

-- A meter has each reference once. The row outlasts its request.
CREATE TABLE meter_references (
    pan       bigint NOT NULL,
    at        timestamptz NOT NULL,
    request   uuid,  -- NULL for an imported sale
    reference text NOT NULL COLLATE "C",
    PRIMARY KEY (reference, pan)
);
CREATE INDEX meter_references_by_time ON meter_references (at);

-- Of the sales that gave a meter one reserved token, the one that counts. The row outlasts its request.
CREATE TABLE reserved_tokens (
    pan     bigint NOT NULL,
    at      timestamptz NOT NULL,
    request uuid,  -- NULL for an imported sale
    tid     integer NOT NULL,
    PRIMARY KEY (pan, tid)
);
CREATE INDEX reserved_tokens_by_time ON reserved_tokens (at);

-- What reports take off the sales to reach the net figure. Each row copies its sale, and is never changed or pruned.
CREATE TABLE deductions (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    at          timestamptz NOT NULL DEFAULT clock_timestamp(),
    counts_at   timestamptz NOT NULL,  -- which period of a report it is in
    why         text NOT NULL,         -- void, or repeat for a reserved token that the meter had been given before
    sales       smallint NOT NULL,     -- 1, or -1 to take a repeat back
    request     uuid NOT NULL,
    pan         bigint,
    tid         integer,
    user_id     integer NOT NULL,
    sgc         integer NOT NULL,
    operation   operation NOT NULL,
    subclass    smallint NOT NULL,
    purpose     text NOT NULL,
    units       numeric NOT NULL,
    -- Of a void.
    reference   text,
    actor       text,
    reason      text,
    replacement uuid
);
CREATE UNIQUE INDEX one_void ON deductions (request) WHERE why = 'void';
CREATE INDEX deductions_by_request ON deductions (request);
CREATE INDEX deductions_by_time ON deductions (counts_at);
CREATE INDEX repeats_by_token ON deductions (pan, tid) WHERE why = 'repeat';


-- Sales that the ledger does not have: another system's, and those that a restore lost ------------------------

CREATE TABLE ledger_imports (
    id           integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    owner        text NOT NULL,
    source       text NOT NULL,
    state        text NOT NULL DEFAULT 'open'
                 CHECK (state IN ('open', 'closed', 'trying', 'tried', 'applying', 'done', 'discarded')),
    opened_at    timestamptz NOT NULL DEFAULT now(),
    next_pan     bigint NOT NULL DEFAULT 0,
    -- Its rows, those with a key change, and those that have been gone through.
    listed       bigint NOT NULL DEFAULT 0,
    changes      bigint NOT NULL DEFAULT 0,
    passed       bigint NOT NULL DEFAULT 0,
    -- What came of them. server/http/schemas/ledger-imports.yaml explains each.
    added        bigint NOT NULL DEFAULT 0,
    known        bigint NOT NULL DEFAULT 0,
    in_ledger    bigint NOT NULL DEFAULT 0,
    key_changes  bigint NOT NULL DEFAULT 0,
    moved        bigint NOT NULL DEFAULT 0,
    clashes      bigint NOT NULL DEFAULT 0,
    astray       bigint NOT NULL DEFAULT 0,
    clash_pans   bigint[] NOT NULL DEFAULT '{}',
    astray_pans  bigint[] NOT NULL DEFAULT '{}'
);

-- A list's rows, checked and completed, until they are applied.
CREATE TABLE ledger_import_rows (
    pan            bigint NOT NULL,
    list_row       bigint NOT NULL,
    import         integer NOT NULL,
    minute         integer,      -- of its TID; NULL if it has none
    at             timestamptz,  -- NULL if the list tells no time
    is_exact       boolean,      -- the minute is that of the TID itself, and not only of the sale
    is_test_key    boolean,
    subclass       smallint,
    operation      operation,
    tid            integer,
    units          numeric,
    entry          uuid,         -- its id, if it comes from our own feed
    token          text,
    purpose        text,
    reference      text,
    meter          text NOT NULL,
    check_value    text,
    key_change     text,         -- NULL beside `to_meter` if no module can make the set
    to_meter       text,
    to_ken         smallint,
    to_check_value text,
    rollover       boolean,
    PRIMARY KEY (import, pan, list_row)
);

CREATE TABLE imported_sales (
    pan       bigint NOT NULL,
    at        timestamptz NOT NULL,
    key       bigint NOT NULL,   -- the one that its token is under, as key_of() gives it
    import    integer NOT NULL,
    minute    integer NOT NULL,  -- 0 for a token of a key change
    operation operation,         -- NULL if the list did not say what was sold
    subclass  smallint,
    is_exact  boolean NOT NULL,
    units     numeric,
    token     text NOT NULL COLLATE "C",  -- empty if it is not known
    purpose   text,
    PRIMARY KEY (pan, minute, token)
);
CREATE INDEX imported_sales_by_time ON imported_sales (at);
CREATE INDEX imported_sales_by_token ON imported_sales ((right(token, 9)::integer)) WHERE token <> '';

ALTER TABLE key_changes ADD import integer;

-- Schemas 13 to 15 had this in another form.
DROP FUNCTION IF EXISTS decide_and_write;

-- With db/procedures/, this leaves the schema whose db/schema.sql has the SHA-256 8a91ad1da492c0a7.
