-- The one order of the books, which the seal and the feed follow. No clock has a part in it.
--
-- Each statement that writes entries also writes a row of `unplaced`, in its own commit. One job at a time moves the
-- rows that it can see into `positions`. So an entry that was committed before another was begun comes first, and no
-- entry is ever placed before one that has been read.

-- A numbered row's id takes the form that it has in the sealed log.
CREATE OR REPLACE FUNCTION id_of_number(number bigint) RETURNS uuid LANGUAGE sql IMMUTABLE
RETURN lpad(to_hex(number # (1::bigint << 63)), 32, '0')::uuid;

CREATE OR REPLACE FUNCTION number_of_id(id uuid) RETURNS bigint LANGUAGE sql IMMUTABLE
RETURN ('x' || encode(substr(uuid_send(id), 9), 'hex'))::bit(64)::bigint # (1::bigint << 63);


-- Noting what is written -------------------------------------------------------------------------------------

-- Every connection of every release bears this name. Anybody can take it, so it proves nothing: the seal has other means.
CREATE OR REPLACE FUNCTION is_own_session() RETURNS boolean LANGUAGE sql STABLE
RETURN starts_with(current_setting('application_name'), 'stsvend');

-- Once the ledger is sealed, a row that is written by hand gets no position, and so no seal.
CREATE OR REPLACE FUNCTION note_results() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO unplaced (kind, is_own, ids)
    SELECT 'request', is_own_session(), array_agg(request) FROM written
    HAVING count(*) > 0 AND (is_own_session() OR NOT EXISTS (SELECT FROM seal_head));
    RETURN NULL;
END $$;

-- A note that is added to the audit trail by hand is the exception, unless it is backdated.
CREATE OR REPLACE FUNCTION note_numbered() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO unplaced (kind, is_own, ids)
    SELECT TG_ARGV[0]::entry_kind, is_own_session(), array_agg(id_of_number(id)) FROM written
    HAVING count(*) > 0 AND (is_own_session() OR TG_ARGV[0] = 'record' OR NOT EXISTS (SELECT FROM seal_head)
                             OR TG_ARGV[0] = 'audit' AND min(at) >= now());
    RETURN NULL;
END $$;

CREATE OR REPLACE TRIGGER note_results AFTER INSERT ON results REFERENCING NEW TABLE AS written
EXECUTE FUNCTION note_results();
CREATE OR REPLACE TRIGGER note_audit AFTER INSERT ON audit REFERENCING NEW TABLE AS written
EXECUTE FUNCTION note_numbered('audit');
CREATE OR REPLACE TRIGGER note_repeats AFTER INSERT ON repeats REFERENCING NEW TABLE AS written
EXECUTE FUNCTION note_numbered('repeat');
CREATE OR REPLACE TRIGGER note_deductions AFTER INSERT ON deductions REFERENCING NEW TABLE AS written
EXECUTE FUNCTION note_numbered('deduction');
CREATE OR REPLACE TRIGGER note_record_changes AFTER INSERT ON record_changes REFERENCING NEW TABLE AS written
EXECUTE FUNCTION note_numbered('record');

-- Deletes results that this transaction has written, so that they get no position either.
CREATE OR REPLACE FUNCTION take_back_results(of_requests uuid[]) RETURNS SETOF results LANGUAGE plpgsql AS $$
BEGIN
    UPDATE unplaced SET ids = ARRAY(SELECT id FROM unnest(ids) AS id WHERE id <> ALL (of_requests))
    WHERE ids && of_requests;
    RETURN QUERY DELETE FROM results WHERE request = ANY (of_requests) RETURNING *;
END $$;

-- However a record changes, the feed tells of it.
CREATE OR REPLACE FUNCTION copy_records() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF TG_OP = 'UPDATE' THEN
        INSERT INTO record_changes (change, old_sgc, record)
        SELECT 'changed', old_sgc, to_json(m)
        FROM (SELECT (array_agg(m) FILTER (WHERE is_new))[1] AS m, min((m).sgc) FILTER (WHERE NOT is_new) AS old_sgc
              FROM (SELECT ROW(written.*)::meters AS m, true AS is_new FROM written
                    UNION ALL SELECT ROW(was.*)::meters, false FROM was) AS versions
              GROUP BY (m).pan HAVING count(DISTINCT m) > 1) AS changed;
    ELSE
        INSERT INTO record_changes (change, record) SELECT TG_ARGV[0], to_json(written) FROM written;
    END IF;
    RETURN NULL;
END $$;

CREATE OR REPLACE TRIGGER copy_added_records AFTER INSERT ON meters REFERENCING NEW TABLE AS written
EXECUTE FUNCTION copy_records('added');
CREATE OR REPLACE TRIGGER copy_changed_records AFTER UPDATE ON meters REFERENCING NEW TABLE AS written OLD TABLE AS was
EXECUTE FUNCTION copy_records();
CREATE OR REPLACE TRIGGER copy_deleted_records AFTER DELETE ON meters REFERENCING OLD TABLE AS written
EXECUTE FUNCTION copy_records('deleted');


-- Giving positions -------------------------------------------------------------------------------------------

-- Whoever gives positions or writes deductions holds this.
CREATE OR REPLACE FUNCTION lock_positions() RETURNS void LANGUAGE sql RETURN pg_advisory_xact_lock(7566451, 16);

-- The present by the clock that no jump moves far.
CREATE OR REPLACE FUNCTION pruning_time() RETURNS timestamptz LANGUAGE sql
RETURN coalesce((SELECT max(time) FROM pruning_clock), clock_timestamp());

-- A request whose date is this much before its position is late. It is kept for as long as its position.
CREATE OR REPLACE FUNCTION most_delay() RETURNS interval LANGUAGE sql IMMUTABLE RETURN interval '10 minutes';

-- Requests from the past, or from elsewhere, have only their own dates to be pruned by.
CREATE OR REPLACE FUNCTION add_positions(of_kind entry_kind, entries uuid[], is_own boolean, is_past boolean) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    moment constant timestamptz := pruning_time();
    is_dated constant boolean := of_kind = 'request' AND NOT is_own;
BEGIN
    INSERT INTO positions
    SELECT coalesce((SELECT max(last) FROM positions), 0) + max(n), floor(random() * 2 ^ 48),
           least(moment, time_of_id((max(id::text) FILTER (WHERE is_dated))::uuid)), of_kind, is_past,
           array_agg(id ORDER BY n),
           array_agg(id ORDER BY id) FILTER (WHERE of_kind = 'request' AND is_own AND id < first_id_at(moment - most_delay()))
    FROM unnest(entries) WITH ORDINALITY AS entry (id, n) GROUP BY (n - 1) / 4096;
END $$;

-- A result can be committed before its request, if the first commit was held up. It then waits for that.
CREATE OR REPLACE FUNCTION place_requests(entries uuid[], is_own boolean, is_past boolean) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    whole    uuid[];
    orphans  uuid[];
    reserved uuid[];
BEGIN
    SELECT array_agg(id) FILTER (WHERE is_whole), array_agg(id) FILTER (WHERE NOT is_whole),
           array_agg(id) FILTER (WHERE is_reserved)
    INTO whole, orphans, reserved
    FROM unnest(entries) AS entry (id),
         LATERAL (SELECT is_reserved, outcome = 'issued' OR EXISTS (SELECT FROM requests q WHERE q.id = request OFFSET 0) AS is_whole
                  FROM results WHERE request = entry.id OFFSET 0) AS r;
    PERFORM add_positions('request', whole, is_own, is_past);
    PERFORM count_reserved(id) FROM unnest(reserved) AS id;
    INSERT INTO unplaced (kind, is_own, is_orphan, ids)
    SELECT 'request', is_own, true, ARRAY[id] FROM unnest(orphans) AS id WHERE NOT is_past;
END $$;

-- The requests that an upgrade found come first, in order of id. Those that were settled since are in `unplaced`.
CREATE OR REPLACE FUNCTION place_past(most integer) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    gap     constant unplaced_past := (SELECT p FROM unplaced_past p);
    stop_id constant uuid := (SELECT request FROM results WHERE request BETWEEN gap.next_id AND gap.last_id
                              ORDER BY request OFFSET most LIMIT 1);
BEGIN
    PERFORM place_requests(ARRAY(SELECT request FROM results
                                 WHERE request BETWEEN gap.next_id AND coalesce(stop_id, gap.last_id)
                                 EXCEPT (SELECT id FROM unplaced, unnest(ids) AS id WHERE id <= gap.last_id
                                         UNION ALL SELECT stop_id)
                                 ORDER BY 1), false, true);
    DELETE FROM unplaced_past WHERE stop_id IS NULL;
    UPDATE unplaced_past SET next_id = stop_id;
END $$;

CREATE OR REPLACE VIEW placeable AS
SELECT ctid AS place, serial, cardinality(ids) AS entries FROM unplaced
WHERE NOT is_orphan OR EXISTS (SELECT FROM requests WHERE id = ids[1] OFFSET 0);

-- Gives positions to about `most` entries. Neighbours of one kind share a row.
CREATE OR REPLACE PROCEDURE place_entries(most integer, OUT more boolean) LANGUAGE plpgsql AS $$
DECLARE
    run record;
BEGIN
    more := false;
    IF NOT (EXISTS (SELECT FROM placeable) OR EXISTS (SELECT FROM unplaced_past)) THEN
        RETURN;
    END IF;
    PERFORM lock_positions();
    SET LOCAL jit = off;
    IF EXISTS (SELECT FROM unplaced_past) THEN
        PERFORM place_past(most);
        more := true;
    ELSE
        FOR run IN
            WITH oldest AS (SELECT place, sum(entries) OVER (ORDER BY serial) - entries AS before
                            FROM (SELECT * FROM placeable ORDER BY serial LIMIT most) AS step),
                 taken AS (DELETE FROM unplaced WHERE ctid = ANY (ARRAY(SELECT place FROM oldest WHERE before < most))
                           RETURNING *),
                 runs AS (SELECT *, rank() OVER (ORDER BY serial) - rank() OVER (PARTITION BY kind, is_own ORDER BY serial) AS gap
                          FROM taken)
            SELECT kind, is_own, array_agg(id ORDER BY serial, n) AS ids, sum(count(*)) OVER () AS taken
            FROM runs, unnest(ids) WITH ORDINALITY AS entry (id, n) GROUP BY kind, is_own, gap ORDER BY min(serial)
        LOOP
            IF run.kind = 'request' THEN
                PERFORM place_requests(run.ids, run.is_own, false);
            ELSE
                PERFORM add_positions(run.kind, run.ids, run.is_own, false);
            END IF;
            more := run.taken >= most;
        END LOOP;
    END IF;
    COMMIT;
END $$;


-- Pruning ----------------------------------------------------------------------------------------------------

-- Forgets about `most` positions from before a time, from the first on. Their last row stays as an empty row,
-- since a reader that has come just so far has lost nothing. Returns whether more are due.
CREATE OR REPLACE FUNCTION prune_positions(before timestamptz, most integer) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
    row_of  record;
    through bigint;
    counted integer := 0;
BEGIN
    FOR row_of IN SELECT last, at, cardinality(ids) AS entries, CASE WHEN kind = 'record' THEN ids END AS records FROM positions
                  WHERE ids <> '{}' ORDER BY last
    LOOP
        EXIT WHEN row_of.at >= before + most_delay() OR counted >= most;
        DELETE FROM record_changes WHERE id = ANY (ARRAY(SELECT number_of_id(id) FROM unnest(row_of.records) AS each_one (id)));
        through := row_of.last;
        counted := counted + row_of.entries;
    END LOOP;
    DELETE FROM positions WHERE last < through;
    UPDATE positions SET ids = '{}', late = NULL WHERE last = through;
    RETURN counted >= most;
END $$;

-- The requests before this id that are not as old as they look, since a wrong clock dated them.
CREATE OR REPLACE FUNCTION late_requests(before uuid) RETURNS SETOF uuid LANGUAGE sql STABLE AS $$
    SELECT id FROM (SELECT late FROM positions WHERE late IS NOT NULL AND late[1] < before
                    UNION ALL
                    SELECT ids FROM unplaced WHERE kind = 'request' AND is_own AND NOT is_orphan) AS held, unnest(late) AS id
    WHERE id < before
$$;
