-- The strongest lock first, since a node that is still vending could deadlock with a step up to it. While
-- this waits for the lock, so does every vend.
DO $$
BEGIN
    SET LOCAL lock_timeout = '3s';
    LOCK TABLE requests;
EXCEPTION WHEN lock_not_available THEN
    RAISE 'The ledger is in use by a backup or a long report. Migrate when that has ended.';
END $$;

-- These two indexes take their entries at random places, so a vend is quick only while they fit in memory.
-- A messageId is indexed by its hash. A meter's entries, being equal, are stored as one.
CREATE FUNCTION message_key(message_id text) RETURNS bigint LANGUAGE sql IMMUTABLE
RETURN hashtextextended(message_id COLLATE "C", 0);

CREATE INDEX requests_by_message ON requests (message_key(message_id), at);
CREATE INDEX requests_by_meter ON requests (pan);
DROP INDEX requests_message_id_at_idx, requests_pan_id_idx;

CREATE OR REPLACE FUNCTION standing_request(of_user integer, message text) RETURNS uuid LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (SELECT q.id FROM requests q
            WHERE message_key(q.message_id) = message_key(message) AND q.message_id = message
              AND q.user_id + 0 = of_user AND q.call <> 'issueMeterTestToken'
              AND NOT EXISTS (SELECT FROM results r WHERE r.request = q.id AND r.outcome <> 'issued' OFFSET 0)
            ORDER BY q.at DESC LIMIT 1);
END $$;

-- Only a node that began on version 6 calls this. Its lock does not hold back a newer node's request, so it
-- cannot rule one out: its client is told to try again.
CREATE OR REPLACE FUNCTION find_or_rule_out(of_user integer, message text) RETURNS uuid LANGUAGE plpgsql AS $$
DECLARE
    standing uuid := standing_request(of_user, message);
BEGIN
    IF standing IS NULL THEN
        RAISE operator_intervention USING MESSAGE = 'Upgrade this node: it can no longer answer ECacheMiss.';
    END IF;
    RETURN standing;
END $$;
