-- Changes that wait for a second person ----------------------------------------------------------------------

-- The nodes that have `approvals.required` on, by their application_name. While there is a row, the rule holds on
-- every node. A row outlives its node, until another node starts or takes its place.
CREATE TABLE approval_nodes (
    name text PRIMARY KEY
);

CREATE TABLE approvals (
    id              bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    -- Of the JSON in `arguments`, `effects` and `result`.
    format          smallint NOT NULL DEFAULT 1,
    kind            text NOT NULL,
    -- What is needed to make the change. A password is there as its hash. NULL once the request has been decided.
    arguments       text,
    title           text NOT NULL,
    -- What the approver is shown. It is worked out again just before the change, and must then be the same.
    effects         text NOT NULL,
    requester       text NOT NULL,
    requester_epoch integer NOT NULL,
    requested_at    timestamptz NOT NULL DEFAULT now(),
    expires_at      timestamptz NOT NULL,
    -- `approved` lasts while the change is being made, and for good if the node fails meanwhile.
    state           text NOT NULL DEFAULT 'pending' CHECK (state IN (
                        'pending', 'approved', 'done', 'failed', 'rejected', 'withdrawn', 'expired', 'outdated')),
    decided_by      text,
    decided_at      timestamptz,
    reason          text NOT NULL DEFAULT '',
    result          text
);
CREATE INDEX approvals_pending ON approvals (id) WHERE state = 'pending';


-- The audit trail --------------------------------------------------------------------------------------------

-- An entry that records a read has 0 as its `intent`, which is no entry's id. Nothing that a user types can
-- change an entry's kind.
CREATE FUNCTION audit_kind(action text, intent bigint) RETURNS text LANGUAGE sql IMMUTABLE
RETURN CASE WHEN action IN ('signed in', 'sign-in failed') THEN 'sign-in'
            WHEN intent = 0 THEN 'read'
            ELSE 'change' END;

-- Until now the trail has had only changes to users and keys, so it is small.
CREATE INDEX audit_without_sign_ins ON audit (id) WHERE audit_kind(action, intent) <> 'sign-in';
CREATE INDEX audit_by_kind ON audit (audit_kind(action, intent), at);
CREATE INDEX audit_by_actor ON audit (actor, audit_kind(action, intent), at);
CREATE INDEX audit_of_passwords ON audit (id)
    WHERE action IN ('user added', 'user changed') AND detail LIKE 'password set%' AND actor <> subject;

-- Without the reads. Their many zeros would make a search for one intent look dearer than a scan of the table.
DROP INDEX audit_intent_idx;
CREATE INDEX audit_by_intent ON audit (intent) WHERE intent > 0;
