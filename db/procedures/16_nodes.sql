-- Which nodes are alive, and whether a sale could commit.

-- A node counts as alive while it has a row in `nodes`, and a connection that bears its name.
CREATE OR REPLACE VIEW living_nodes AS
SELECT * FROM nodes WHERE 'stsvend ' || name IN (SELECT application_name FROM pg_stat_get_activity(NULL));

-- Shows that a node is alive, and that a vend could commit: it writes so many rows as a vend does, takes them
-- back, and commits. Without a name it leaves nothing behind.
CREATE OR REPLACE PROCEDURE probe_ledger(
    node_name text, longest interval, trial_rows integer,
    OUT horizon integer, OUT is_behind_sweep boolean, OUT last_miss bigint, OUT clock timestamptz)
LANGUAGE plpgsql AS $$
BEGIN
    IF NOT is_durable_session() THEN PERFORM refuse_session(); END IF;
    BEGIN
        WITH trial AS (SELECT n, (lpad(to_hex(pg_backend_pid()), 24, '0') || lpad(to_hex(n), 8, '0'))::uuid AS id
                       FROM generate_series(1, trial_rows) AS n),
             tids AS (INSERT INTO used_tids SELECT -pg_backend_pid(), n, n FROM trial),
             asked AS (INSERT INTO requests (id, user_id, is_counted, is_currency, message_id, node, operation)
                       SELECT id, 0, false, false, 'probe', '', 'issueCreditToken' FROM trial)
        INSERT INTO results (request, outcome, token) SELECT id, 'issued', repeat('0', 120) FROM trial;
        -- A vend reads these too, and would wait for a lock on any of them.
        PERFORM FROM misses, spending, signers, meters, key_changes, meter_references LIMIT 0;
        RAISE SQLSTATE 'UNDO0';
    EXCEPTION WHEN SQLSTATE 'UNDO0' THEN
    END;
    INSERT INTO nodes AS n (name, longest_request) SELECT node_name, longest WHERE node_name IS NOT NULL
    ON CONFLICT (name) DO UPDATE SET beats = n.beats + 1;
    SELECT minute, next_id > first_id_at(clock_timestamp()), last_value - (NOT is_called)::integer
    INTO horizon, is_behind_sweep, last_miss FROM tid_horizon, sweep, miss_serials;
    COMMIT;
    clock := clock_timestamp();
END $$;
