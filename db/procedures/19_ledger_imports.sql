-- Taking in a list of sales that the ledger does not have, some whole meters at a time.

-- The imported sales as the help desk and the reports read them. It holds tokens.
CREATE OR REPLACE VIEW imported_tokens AS
SELECT pan, at, minute, is_exact, token, operation, subclass, coalesce(purpose, 'sale') AS purpose, units, import,
       (SELECT source FROM ledger_imports WHERE id = import) AS source,
       key / 1000000000 AS ea, (key / 1000 % 1000000)::integer AS sgc, key / 10 % 100 AS ti, key % 10 AS krn,
       2 AS tct, 0 AS doe
FROM imported_sales;

-- Whether an entry of a saved feed was here, and is now only in the totals. Pruning takes the oldest first, and none that
-- is less than a day old.
CREATE OR REPLACE FUNCTION was_pruned(entry uuid, at timestamptz, oldest uuid) RETURNS boolean LANGUAGE sql STABLE
RETURN entry < coalesce(oldest, first_id_at(now())) AND at < now() - interval '1 day'
       AND EXISTS (SELECT FROM sales_totals WHERE minutes = 15 AND starts = date_bin('15 minutes', at, 'epoch'));

-- For a row with only a time, which is the `nth` of its list to have just that time and amount: the first minute that no
-- such sale of an earlier list has. It is -1 if an earlier list had this very sale.
CREATE OR REPLACE FUNCTION first_unlisted_minute(r ledger_import_rows, nth bigint) RETURNS integer LANGUAGE plpgsql STABLE AS $$
DECLARE
    free integer := r.minute;
BEGIN
    IF nth <= (SELECT count(*) FROM imported_sales
               WHERE pan = r.pan AND minute >= r.minute AND (r.units <> units OR r.token <> nullif(token, '')) IS NOT TRUE
                 AND (r.at = date_trunc('minute', at) OR at IN (r.at, date_trunc('minute', r.at)))) THEN
        RETURN -1;
    END IF;
    WHILE EXISTS (SELECT FROM imported_sales WHERE (pan, minute) = (r.pan, free) AND NOT is_exact) LOOP
        free := free + 1;
    END LOOP;
    RETURN free;
END $$;

-- What each sale of a list is to us. A row with only a time takes the first minute that no earlier such row has, as the
-- system that made the token must have done.
CREATE OR REPLACE FUNCTION listed_sales(of_import integer, first_pan bigint, last_pan bigint)
RETURNS TABLE (listed ledger_import_rows, minute integer, effect text, is_clash boolean) LANGUAGE sql STABLE AS $$
    WITH sales AS (
             SELECT r, 1 < row_number() OVER (PARTITION BY pan, coalesce(token, CASE WHEN is_exact THEN 'at ' || minute END,
                                                                         'row ' || list_row) ORDER BY list_row) AS is_twin,
                    CASE WHEN NOT is_exact AND minute IS NOT NULL THEN first_unlisted_minute(r, row_number() OVER (
                        PARTITION BY pan, at, units, token ORDER BY list_row)) END AS free
             FROM ledger_import_rows r
             WHERE import = of_import AND pan BETWEEN first_pan AND last_pan AND (minute IS NOT NULL OR token IS NOT NULL)),
         counted AS (
             SELECT r, is_twin, free IS NOT DISTINCT FROM -1 AS is_known, greatest(free, (r).minute) AS first_free,
                    row_number() OVER (PARTITION BY (r).pan, (r).is_exact, is_twin, free = -1
                                       ORDER BY (r).minute, (r).at, (r).list_row) AS n
             FROM sales),
         spread AS (
             SELECT r, is_twin OR is_known AND (r).token IS NULL AS is_twin,
                    coalesce(CASE WHEN (r).is_exact THEN (r).minute ELSE n + max(first_free - n) OVER (
                        PARTITION BY (r).pan, (r).is_exact, is_twin, is_known ORDER BY n) END, 0)::integer AS used
             FROM counted),
         oldest AS (SELECT id FROM requests WHERE id NOT IN (SELECT * FROM late_requests(first_id_at(now()))) ORDER BY id LIMIT 1),
         by_meter AS (SELECT (r).pan, array_agg(spread) AS own_rows FROM spread GROUP BY 1)
    SELECT r, used,
           CASE WHEN is_twin THEN 'known'
                WHEN (r).entry = ANY (ours.ids) OR (r).token = ANY (ours.tokens)
                     OR (r).entry IS NULL AND (r).token IS NULL AND used = ANY (ours.minutes)
                        AND ((r).units = ANY (ours.units)) IS NOT FALSE
                     OR (r).entry IS NOT NULL AND was_pruned((r).entry, (r).at, (SELECT id FROM oldest)) THEN 'in_ledger'
                WHEN (r).token = ANY (theirs.tokens) OR (r).token IS NULL AND used = ANY (theirs.minutes) THEN 'known'
                WHEN used = ANY (theirs.bare_minutes) THEN 'completed'
                ELSE 'added' END,
           used % 1440 <> 1 AND used = ANY (ours.minutes)
    FROM by_meter m,
         LATERAL (SELECT array_agg(id) AS ids, array_agg(minute) AS minutes,
                         array_agg((SELECT units FROM booked_sales b WHERE b.id = q.id)) AS units,
                         string_to_array(string_agg(concat_ws(' ', token, key_change), ' '), ' ') AS tokens
                  FROM requests q, LATERAL (SELECT token, key_change FROM results
                                            WHERE request = q.id AND outcome = 'issued' OFFSET 0) AS made
                  WHERE pan = m.pan) AS ours,
         LATERAL (SELECT array_agg(token) AS tokens, array_agg(minute) AS minutes,
                         array_agg(minute) FILTER (WHERE token = '') AS bare_minutes
                  FROM imported_sales WHERE pan = m.pan) AS theirs,
         unnest(own_rows) AS each_row (r ledger_import_rows, is_twin boolean, used integer)
$$;

-- Stores the sales, and takes their TIDs, references and reserved tokens. TIDs go in the order in which a sale takes them.
CREATE OR REPLACE FUNCTION import_sales(INOUT i ledger_imports, last_pan bigint) LANGUAGE plpgsql AS $$
BEGIN
    WITH judged AS MATERIALIZED (
             SELECT (listed).*, s.minute AS used, effect, is_clash AND effect = 'added' AS is_clash
             FROM listed_sales(i.id, i.next_pan, last_pan) AS s),
         fresh AS (SELECT * FROM judged WHERE effect IN ('added', 'completed')),
         -- A row that brings the digits takes the place of one that had none, and keeps what only that one said.
         replaced AS (
             DELETE FROM imported_sales WHERE ctid = ANY (ARRAY(
                 SELECT (SELECT ctid FROM imported_sales s WHERE (s.pan, s.minute, s.token) = (fresh.pan, used, ''))
                 FROM fresh WHERE effect = 'completed'))),
         added AS (
             INSERT INTO imported_sales
             SELECT f.pan, coalesce(was.at, f.at, i.opened_at), key_of(coalesce(to_meter, meter)), f.import, used,
                    coalesce(f.operation, was.operation), coalesce(f.subclass, was.subclass), (f.is_exact OR was.is_exact) IS TRUE,
                    coalesce(f.units, was.units), coalesce(f.token, ''), coalesce(f.purpose, was.purpose)
             FROM fresh f LEFT JOIN LATERAL (SELECT * FROM imported_sales s
                                             WHERE effect = 'completed' AND (s.pan, s.minute, s.token) = (f.pan, used, '')
                                             OFFSET 0) AS was ON true
             ON CONFLICT DO NOTHING),
         tids AS (
             INSERT INTO used_tids
             SELECT pan, used, used, nullif(is_test_key, false) FROM judged
             WHERE minute IS NOT NULL AND (is_test_key OR used >= (SELECT coalesce(pruned_before, 0) FROM tid_horizon))
             ORDER BY pan, used ON CONFLICT DO NOTHING)
    SELECT i.added + count(*) FILTER (WHERE effect = 'added'),
           i.known + count(*) FILTER (WHERE effect IN ('known', 'completed')),
           i.in_ledger + count(*) FILTER (WHERE effect = 'in_ledger'), i.clashes + count(*) FILTER (WHERE is_clash),
           (i.clash_pans || array_agg(DISTINCT pan) FILTER (WHERE is_clash))[:20]
    INTO i.added, i.known, i.in_ledger, i.clashes, i.clash_pans FROM judged;

    -- A backup may hold the reference for a request that had no tokens yet.
    INSERT INTO meter_references AS h
    SELECT DISTINCT ON (pan, reference COLLATE "C") pan, pruning_time(), NULL, reference FROM ledger_import_rows
    WHERE import = i.id AND pan BETWEEN i.next_pan AND last_pan AND reference IS NOT NULL ORDER BY pan, reference COLLATE "C"
    ON CONFLICT (reference, pan) DO UPDATE SET request = NULL
    WHERE h.request IS NOT NULL AND NOT EXISTS (SELECT FROM results r WHERE r.request = h.request AND outcome = 'issued');
    -- A reserved token that the ledger has is counted when it gets its position.
    INSERT INTO reserved_tokens
    SELECT pan, pruning_time(), NULL, tid FROM ledger_import_rows r
    WHERE import = i.id AND pan BETWEEN i.next_pan AND last_pan AND is_exact AND minute % 1440 = 1
      AND EXISTS (SELECT FROM imported_sales s WHERE (s.pan, s.minute, s.import) = (r.pan, r.minute, i.id) OFFSET 0)
    ON CONFLICT DO NOTHING;
END $$;

-- Puts a listed change in its meter's history, among those of its time. Returns false if the history has it: by its id,
-- as the last change before it, or as another system's or the ledger's record of about the same time.
CREATE OR REPLACE FUNCTION import_key_change(r ledger_import_rows, moment timestamptz) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
    start  constant bigint := key_of(r.meter);
    target constant bigint := key_of(r.to_meter);
    -- It bears its time, as a request's does.
    its_id constant uuid := coalesce(r.entry, (left(first_id_at(moment)::text, 14)
                                               || right(md5(concat_ws(' ', r.pan, start, target))::uuid::text, 22))::uuid);
    bought timestamptz[];
BEGIN
    IF EXISTS (SELECT FROM key_changes c
               WHERE pan = r.pan AND (request = its_id OR (from_key, key_of(to_meter)) = (start, target) AND (
                     import IS DISTINCT FROM r.import AND r.entry IS NULL
                         AND (r.at IS NULL OR at BETWEEN moment - most_delay() AND moment + most_delay())
                     OR request < its_id AND NOT EXISTS (SELECT FROM key_changes
                                                         WHERE pan = r.pan AND request > c.request AND request < its_id)))) THEN
        RETURN false;
    END IF;
    bought := ARRAY(SELECT min(at) FROM imported_sales
                    WHERE pan = r.pan AND key = target AND minute > 0 AND purpose IS NULL
                      AND (operation <> 'issueCreditToken' OR units <= 0) IS NOT TRUE
                      AND (at AT TIME ZONE 'UTC')::date > (moment AT TIME ZONE 'UTC')::date
                    GROUP BY (at AT TIME ZONE 'UTC')::date ORDER BY 1 LIMIT 2);
    INSERT INTO key_changes (pan, from_key, place, request, at, is_confirmed, was_set_aside, meter, check_value, key_change,
                             to_meter, to_ken, to_check_value, rollover, bought_on, bought_again_at, import)
    SELECT r.pan, start, coalesce(min(place) FILTER (WHERE request > its_id), max(place) + 1, 1), its_id, moment,
           coalesce(bool_or(is_confirmed AND request > its_id), false), false, r.meter, coalesce(r.check_value, ''),
           r.key_change, r.to_meter, r.to_ken, coalesce(r.to_check_value, ''), r.rollover IS TRUE,
           (bought[1] AT TIME ZONE 'UTC')::date, bought[2], r.import
    FROM key_changes WHERE pan = r.pan HAVING r.key_change IS NOT NULL;
    RETURN true;
END $$;

-- Puts changes that a list gives one time in the order in which each starts where the last ended, from `start` if they can.
-- Otherwise, and if they are very many, they keep the list's order.
CREATE OR REPLACE FUNCTION in_chain(changes ledger_import_rows[], start bigint) RETURNS ledger_import_rows[]
LANGUAGE plpgsql STABLE AS $$
DECLARE
    chain ledger_import_rows[] := '{}';
    link  ledger_import_rows;
BEGIN
    WHILE cardinality(changes) BETWEEN 2 AND 20 LOOP
        SELECT * INTO link FROM unnest(changes) AS c
        ORDER BY EXISTS (SELECT FROM unnest(changes) AS o WHERE o.list_row <> c.list_row AND key_of(o.to_meter) = key_of(c.meter)),
                 key_of(c.meter) IS DISTINCT FROM start, list_row
        LIMIT 1;
        chain := chain || link;
        start := key_of(link.to_meter);
        changes := ARRAY(SELECT c FROM unnest(changes) AS c WHERE list_row <> link.list_row);
    END LOOP;
    RETURN chain || changes;
END $$;

-- Adds a meter's listed changes. Its record follows those that are new, if that brings it to the key of the list's last
-- word on the meter and this service has not changed its key since.
CREATE OR REPLACE FUNCTION import_key_changes(INOUT i ledger_imports, of_pan bigint, last_key bigint) LANGUAGE plpgsql AS $$
DECLARE
    reached bigint;
    changes ledger_import_rows[];
    r       ledger_import_rows;
    latest  ledger_import_rows;
BEGIN
    SELECT key_of(m) INTO reached FROM meters m WHERE pan = of_pan FOR UPDATE;
    FOR changes IN SELECT array_agg(c ORDER BY list_row) FROM ledger_import_rows c
                   WHERE import = i.id AND pan = of_pan AND to_meter IS NOT NULL GROUP BY at ORDER BY at
    LOOP
        changes := in_chain(changes, coalesce(key_of(r.to_meter), reached));
        FOR n IN 1 .. cardinality(changes) LOOP
            r := changes[n];
            CONTINUE WHEN NOT import_key_change(r, coalesce(r.at, i.opened_at) + (n - 1) * interval '1 ms');
            i.key_changes := i.key_changes + (r.key_change IS NOT NULL)::integer;
            IF key_of(r.meter) = reached THEN
                reached := key_of(r.to_meter);
                latest := r;
            END IF;
        END LOOP;
    END LOOP;
    IF reached = last_key AND latest.pan IS NOT NULL
       AND NOT EXISTS (SELECT FROM key_changes WHERE pan = of_pan AND import IS NULL AND at > latest.at + most_delay()) THEN
        UPDATE meters m SET (changed_at, revision, sgc, ti, krn, ken) = (now(), revision + 1, t.sgc, t.ti, t.krn, latest.to_ken)
        FROM id_record_fields(latest.to_meter) AS t WHERE m.pan = of_pan AND (key_of(m), ken) <> (reached, latest.to_ken);
        i.moved := i.moved + FOUND::integer;
    END IF;
END $$;

-- Goes through the meters that have a listed change, or whose record is not on the key of their last row.
CREATE OR REPLACE FUNCTION import_keys(INOUT i ledger_imports, last_pan bigint) LANGUAGE plpgsql AS $$
DECLARE
    meter record;
    held  bigint;
BEGIN
    FOR meter IN SELECT * FROM (
                     SELECT pan, bool_or(to_meter IS NOT NULL) AS has_changes,
                            (array_agg(key ORDER BY at DESC, (key = ANY (keys_left)) IS TRUE, list_row DESC))[1] AS last_key
                     FROM (SELECT *, key_of(coalesce(to_meter, r.meter)) AS key,
                                  array_agg(key_of(r.meter)) FILTER (WHERE key_of(to_meter) <> key_of(r.meter))
                                      OVER (PARTITION BY pan, at) AS keys_left
                           FROM ledger_import_rows r
                           WHERE import = i.id AND pan BETWEEN i.next_pan AND last_pan
                             AND (minute IS NOT NULL OR to_meter IS NOT NULL)) AS each_row
                     GROUP BY pan) AS listed
                 WHERE has_changes OR last_key <> (SELECT key_of(m) FROM meters m WHERE m.pan = listed.pan) ORDER BY pan
    LOOP
        IF meter.has_changes THEN
            i := import_key_changes(i, meter.pan, meter.last_key);
        END IF;
        held := (SELECT key_of(m) FROM meters m WHERE pan = meter.pan);
        IF held <> meter.last_key AND key_of((change_since(meter.pan, meter.last_key)).to_meter) IS DISTINCT FROM held THEN
            i.astray := i.astray + 1;
            i.astray_pans := (i.astray_pans || meter.pan)[:20];
        END IF;
    END LOOP;
END $$;

-- Moves an import on by about `most` rows: the one that is named, or else any that has work left. A dry run does all the
-- same, and takes it back.
CREATE OR REPLACE PROCEDURE advance_ledger_import(named integer, most integer, OUT more boolean) LANGUAGE plpgsql AS $$
DECLARE
    i        ledger_imports;
    last_pan bigint;
    gone     bigint;
BEGIN
    SELECT * INTO i FROM ledger_imports
    WHERE id = coalesce(named, id) AND state IN ('trying', 'applying', 'discarded') ORDER BY id LIMIT 1 FOR UPDATE;
    more := FOUND;
    IF NOT more THEN
        RETURN;
    END IF;
    -- Two imports of one list would each find its sales new.
    PERFORM pg_advisory_xact_lock(7566451, 19), pg_advisory_xact_lock_shared(7566451, 14);
    SET LOCAL plan_cache_mode = force_generic_plan;
    SET LOCAL enable_seqscan = off;
    SET LOCAL jit = off;
    SELECT max(pan) INTO last_pan
    FROM (SELECT pan FROM ledger_import_rows WHERE import = i.id AND pan >= i.next_pan ORDER BY pan LIMIT most) AS step;
    IF i.state <> 'discarded' THEN
        BEGIN
            i := import_sales(i, last_pan);
            i := import_keys(i, last_pan);
            IF i.state = 'trying' THEN RAISE SQLSTATE 'UNDO0'; END IF;
        EXCEPTION WHEN SQLSTATE 'UNDO0' THEN
        END;
    END IF;
    DELETE FROM ledger_import_rows WHERE import = i.id AND pan BETWEEN i.next_pan AND last_pan;
    GET DIAGNOSTICS gone = ROW_COUNT;
    IF last_pan IS NULL THEN
        INSERT INTO audit (actor, action, subject, detail)
        SELECT i.owner, 'sales imported', 'ledger import ' || i.id,
               format('added: %s; known: %s; in the ledger: %s; key changes: %s; records moved: %s; from %s',
                      i.added, i.known, i.in_ledger, i.key_changes, i.moved, i.source)
        WHERE i.state = 'applying';
        i.state := CASE i.state WHEN 'applying' THEN 'done' WHEN 'trying' THEN 'tried' END;
    END IF;
    DELETE FROM ledger_imports WHERE id = i.id AND i.state IS NULL;
    UPDATE ledger_imports
    SET (state, next_pan, passed, added, known, in_ledger, key_changes, moved, clashes, astray, clash_pans, astray_pans) =
        (i.state, coalesce(last_pan, 0) + 1, passed + gone, i.added, i.known, i.in_ledger, i.key_changes, i.moved,
         i.clashes, i.astray, i.clash_pans, i.astray_pans)
    WHERE id = i.id;
    COMMIT;
END $$;
