-- The sealed log. Nothing here is trusted: a signature or the tree vouches for each value, or it is only a hint.

-- Has its one row once sealing has begun.
CREATE TABLE seal_head (
    is_only       boolean PRIMARY KEY DEFAULT true CHECK (is_only),
    checkpoint    text NOT NULL,
    progress      text NOT NULL,
    -- From the log's latest statement of pruning. Nothing later may be pruned.
    pruned_before timestamptz
);

-- The leaves of the tree, some thousands to a row, so that each takes little more than its id and hash.
CREATE TABLE seal_batches (
    first_index bigint PRIMARY KEY,
    kind        smallint NOT NULL,  -- 0 requests, 1 audit, 2 repeats, 3 a statement, 4 entries that a restore lost
    lowest_id   bytea,
    highest_id  bytea,
    subtrees    bytea NOT NULL,     -- the hashes of the subtrees of 256 leaves and more that end in this batch
    ids         bytea NOT NULL,     -- 16 bytes for each row
    hashes      bytea NOT NULL,     -- 32 bytes for each leaf
    statement   text
);
ALTER TABLE seal_batches ALTER ids SET STORAGE EXTERNAL, ALTER hashes SET STORAGE EXTERNAL;
CREATE INDEX seal_statements ON seal_batches (first_index) WHERE statement IS NOT NULL;

-- `results.repeats` rises after its row has been sealed. So each rise is listed here and sealed by itself, and
-- the request's entry has only the difference, which stays.
CREATE TABLE repeats (
    id      bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    at      timestamptz NOT NULL DEFAULT now(),
    request uuid NOT NULL
);
CREATE INDEX repeats_by_request ON repeats (request);

CREATE OR REPLACE PROCEDURE count_repeat(of_request uuid, OUT is_there boolean) LANGUAGE plpgsql AS $$
BEGIN
    IF NOT is_durable_session() THEN PERFORM refuse_session(); END IF;
    UPDATE results SET repeats = coalesce(repeats, 0) + 1 WHERE request = of_request AND outcome = 'issued';
    is_there := FOUND;
    INSERT INTO repeats (request) SELECT of_request WHERE is_there;
    COMMIT;
END $$;
