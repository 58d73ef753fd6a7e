-- A sale that a till has begun, until its cashier has been shown how it ended. Its id is its messageId in the ledger.
CREATE TABLE till_sales (
    user_id       integer NOT NULL REFERENCES users,
    pan           bigint NOT NULL,
    id            text NOT NULL COLLATE "C",
    opened_at     timestamptz NOT NULL DEFAULT now(),
    what          text NOT NULL,  -- in the till's own words
    is_called_off boolean NOT NULL DEFAULT false,
    -- So a cashier cannot sell to a meter again without hearing of the sale before.
    PRIMARY KEY (user_id, pan)
);

-- The latest load request of each module to each key management centre, so that it can be shown again.
CREATE TABLE key_requests (
    module       text NOT NULL,
    slot         text NOT NULL,
    record       text NOT NULL,
    requested_by text NOT NULL,
    PRIMARY KEY (module, slot)
);

-- What an entry of the audit trail changed, and from what. This is no column of `audit`, since a running node of
-- schema 12 has prepared SELECT * on that.
CREATE TABLE audit_changes (
    entry   bigint PRIMARY KEY,
    format  smallint NOT NULL DEFAULT 1,  -- of the JSON in `changes`
    changes text NOT NULL
);

-- With db/procedures/, this leaves the schema whose db/schema.sql has the SHA-256 14663efbd43bdc2c.
