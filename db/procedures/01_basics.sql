-- What the other topics build on.
--
-- This folder has the present text of every function, procedure, view and trigger. The migrator runs its files in
-- order, in the transaction of the newest migration. A procedure commits by itself, so that a node whose link goes
-- silent between a call and its Sync leaves no lock behind.

-- No request made at or after this time has a lower id.
CREATE OR REPLACE FUNCTION first_id_at(moment timestamptz) RETURNS uuid LANGUAGE sql IMMUTABLE
RETURN rpad(lpad(to_hex(greatest(extract(epoch FROM moment) * 1000, 0)::bigint), 12, '0'), 32, '0')::uuid;

CREATE OR REPLACE FUNCTION time_of_id(id uuid) RETURNS timestamptz LANGUAGE sql IMMUTABLE
RETURN to_timestamp(('x' || left(replace(id::text, '-', ''), 12))::bit(48)::bigint / 1000.0);

-- The earlier of the database's time and a node's, for whatever cannot be undone. Fails if they disagree.
CREATE OR REPLACE FUNCTION agreed_time(node_time timestamptz, most_skew interval) RETURNS timestamptz LANGUAGE plpgsql AS $$
DECLARE
    moment constant timestamptz := clock_timestamp();
BEGIN
    IF moment NOT BETWEEN node_time - most_skew AND node_time + most_skew THEN
        RAISE SQLSTATE '57ST1' USING MESSAGE = 'The clocks of the database and of this node disagree.';
    END IF;
    RETURN least(moment, node_time);
END $$;

-- A node sets synchronous_commit for its session. If that is gone, a pooler has come between.
CREATE OR REPLACE FUNCTION is_durable_session() RETURNS boolean LANGUAGE sql STABLE
RETURN current_setting('synchronous_commit') NOT IN ('off', 'local');

CREATE OR REPLACE FUNCTION refuse_session() RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    RAISE SQLSTATE '57ST2' USING MESSAGE = 'This session has lost its settings. Is there a pooler?';
END $$;

-- A messageId is indexed by this hash, which keeps the index small enough for memory. Changing it needs a new index.
CREATE OR REPLACE FUNCTION message_key(message_id text) RETURNS bigint LANGUAGE sql IMMUTABLE
RETURN hashtextextended(message_id COLLATE "C", 0);

-- An entry that records a read has 0 as its `intent`, which is no entry's id. Nothing that a user types can
-- change an entry's kind. Three indexes hold this function's results.
CREATE OR REPLACE FUNCTION audit_kind(action text, intent bigint) RETURNS text LANGUAGE sql IMMUTABLE
RETURN CASE WHEN action IN ('signed in', 'sign-in failed') THEN 'sign-in'
            WHEN intent = 0 THEN 'read'
            ELSE 'change' END;
