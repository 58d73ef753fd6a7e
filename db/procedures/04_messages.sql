-- Finding tokens again: by a user's messageId, for fetchTokenResult and safe replay, or by a meter's reference.

-- A user's requests under a messageId that have tokens, or may yet get some.
-- Without the + 0, a planner that has no statistics yet reads the index of all that user's requests.
CREATE OR REPLACE FUNCTION live_requests(of_user integer, message text) RETURNS TABLE (id uuid, at timestamptz)
LANGUAGE sql STABLE AS $$
    SELECT q.id, q.at FROM requests q
    WHERE message_key(q.message_id) = message_key(message) AND q.message_id = message AND q.user_id + 0 = of_user
      AND coalesce(q.operation <> 'issueMeterTestToken', q.call <> 'issueMeterTestToken')
      AND NOT EXISTS (SELECT FROM results r WHERE r.request = q.id AND r.outcome <> 'issued' OFFSET 0)
$$;

CREATE OR REPLACE FUNCTION latest_request(of_user integer, message text) RETURNS uuid LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (SELECT id FROM live_requests(of_user, message) ORDER BY at DESC, id DESC LIMIT 1);
END $$;

-- The request that holds a meter's reference, unless it has ended without tokens. It may have been pruned.
CREATE OR REPLACE FUNCTION reference_holder(of_pan bigint, named text) RETURNS SETOF meter_references LANGUAGE sql STABLE AS $$
    SELECT * FROM meter_references h
    WHERE reference = named AND pan = of_pan
      AND NOT EXISTS (SELECT FROM results r WHERE r.request = h.request AND r.outcome <> 'issued' OFFSET 0)
$$;

-- Says for good that a user's messageId has no tokens, unless it finds that it has. A batch that read `misses`
-- too early holds the user's lock until its requests can be seen.
CREATE OR REPLACE PROCEDURE rule_out(of_user integer, message text, not_before timestamptz, agreed timestamptz, OUT found_id uuid)
LANGUAGE plpgsql AS $$
BEGIN
    IF NOT is_durable_session() THEN PERFORM refuse_session(); END IF;
    INSERT INTO misses VALUES (of_user, message, greatest(clock_timestamp(), not_before, agreed));
    COMMIT;
    PERFORM pg_advisory_xact_lock(of_user);
    COMMIT;
    found_id := latest_request(of_user, message);
END $$;

-- Counts that tokens are given again. The write also waits, as a read would not, until the standbys have them.
CREATE OR REPLACE PROCEDURE count_repeat(of_request uuid, OUT is_there boolean) LANGUAGE plpgsql AS $$
BEGIN
    IF NOT is_durable_session() THEN PERFORM refuse_session(); END IF;
    UPDATE results SET repeats = coalesce(repeats, 0) + 1 WHERE request = of_request AND outcome = 'issued';
    is_there := FOUND;
    INSERT INTO repeats (request) SELECT of_request WHERE is_there;
    COMMIT;
END $$;
