-- One history of key changes for each meter, with or without a record. It takes the place of `meter_moves`, which
-- had only the latest change from each key, and only for a record.

-- In the order in which a sale takes them. Selling pauses until the new primary key is built.
LOCK TABLE results IN SHARE ROW EXCLUSIVE MODE;
LOCK TABLE meters, meter_moves, meters_seen;
SET LOCAL maintenance_work_mem = '256MB';

ALTER TABLE meter_moves RENAME TO key_changes;
-- A meter's changes are in the order of `place`, and then of `request`.
ALTER TABLE key_changes RENAME revision TO place;
-- A person took the meter's record off this change.
ALTER TABLE key_changes RENAME is_set_aside TO was_set_aside;
ALTER TABLE key_changes
    DROP CONSTRAINT meter_moves_pan_fkey,
    DROP CONSTRAINT meter_moves_pkey,
    ADD PRIMARY KEY (pan, request),
    -- Its set works on the factory's key. `from_key` is then the key that its call named.
    ADD is_from_ditk    boolean NOT NULL DEFAULT false,
    -- A person has since put the record on a key that the meter could not have if it had taken this change.
    ADD is_undone       boolean NOT NULL DEFAULT false,
    -- The customer's purchases under the new key, on two later days of UTC.
    ADD bought_on       date,
    ADD bought_again_at timestamptz;

ALTER TABLE meters_seen DROP last_move;

-- The part of the ledger from before this migration that is still to be read into the history. It has one row or none.
CREATE TABLE key_history_gap (next_id uuid NOT NULL, last_id uuid NOT NULL);
INSERT INTO key_history_gap SELECT first_id_at('epoch'), id FROM requests ORDER BY id DESC LIMIT 1;

-- Schema 13 had these in another form.
DROP FUNCTION IF EXISTS move_record;
DROP VIEW IF EXISTS ending CASCADE;
DROP PROCEDURE IF EXISTS record_requests(text, timestamptz, interval, interval, integer[], boolean[], json);

-- With db/procedures/, this leaves the schema whose db/schema.sql has the SHA-256 296dedca1fb7554d.
