-- These two indexes take their entries at random places, so a vend is quick only while they fit in memory.
-- A messageId is indexed by its hash. A meter's entries, being equal, are stored as one.
CREATE FUNCTION message_key(message_id text) RETURNS bigint LANGUAGE sql IMMUTABLE
RETURN hashtextextended(message_id COLLATE "C", 0);

-- The strongest lock first: a node that is still vending could deadlock with a step up to it.
LOCK TABLE requests;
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
