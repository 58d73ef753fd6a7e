-- The whole schema, as PostgreSQL dumps it. `stsvend ledger verify` holds a database to this text.
-- scripts/schema writes this file: do not edit it. Read db/procedures/ and db/migrations/ for the comments.

CREATE TYPE entry_kind AS ENUM (
    'request',
    'audit',
    'repeat',
    'deduction',
    'record'
);

CREATE TYPE operation AS ENUM (
    'issueCreditToken',
    'issueMseToken',
    'issueSetControlToken',
    'issueKeyChangeTokens',
    'issueDitkChangeTokens',
    'issueMeterTestToken'
);

CREATE TYPE outcome AS ENUM (
    'issued',
    'refused',
    'withheld',
    'unknown',
    'abandoned'
);

CREATE FUNCTION above_forgotten(meter bigint, earliest integer, paced_after integer, out_of_reach integer) RETURNS integer
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
    RETURN coalesce((
        SELECT minute + 1
        FROM ((SELECT minute FROM used_tids WHERE pan = meter AND minute > out_of_reach AND keep IS NULL LIMIT 49)
              UNION ALL
              (SELECT minute FROM used_tids
               WHERE pan = meter AND minute BETWEEN earliest AND out_of_reach AND (keep IS NULL OR minute <= paced_after)
               ORDER BY minute DESC LIMIT 50)) AS highest
        ORDER BY minute DESC OFFSET 49 LIMIT 1), earliest);
END $$;

CREATE TABLE requests (
    id uuid NOT NULL,
    at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    pan bigint,
    user_id integer NOT NULL,
    minute integer,
    is_counted boolean NOT NULL,
    is_currency boolean NOT NULL,
    spent numeric,
    message_id text NOT NULL COLLATE pg_catalog."C",
    call text,
    arguments text,
    node text NOT NULL,
    module text,
    address inet,
    amount numeric,
    allow_krn_update boolean,
    allow_ken_update boolean,
    allow_3kct boolean,
    subclass smallint,
    ea smallint,
    tct smallint,
    krn smallint,
    ti smallint,
    ken smallint,
    flags smallint,
    sgc integer,
    operation operation,
    token_time bigint,
    purpose text,
    reference text COLLATE pg_catalog."C"
);

CREATE FUNCTION add_key_change(q requests, moves_record boolean, is_past boolean) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
    entry ledger;
    known key_changes;
    later key_changes;
    named bigint;
BEGIN
    SELECT * INTO entry FROM ledger WHERE id = q.id;
    named := coalesce(key_of(q), key_of(entry.meter));
    IF NOT moves_record THEN
        known := change_since(q.pan, named, CASE WHEN is_past THEN q.id END);
        IF known.key_change = entry.key_change THEN
            RETURN;
        ELSIF key_of(known.to_meter) <> named AND entry.call <> 'issueDitkChangeTokens' THEN
            PERFORM FROM key_changes c
            WHERE pan = q.pan AND from_key = named AND NOT (is_undone OR is_from_ditk) AND leads_to(c, key_of(entry.to_meter));
            IF FOUND THEN
                RETURN;
            END IF;
        END IF;
    END IF;
    IF is_past THEN
        SELECT * INTO later FROM key_changes WHERE pan = q.pan AND request > q.id
        ORDER BY place, request LIMIT 1;
    END IF;
    INSERT INTO key_changes (pan, from_key, place, request, at, is_confirmed, was_set_aside, is_from_ditk, meter,
                             check_value, id_sm, key_change, to_meter, to_ken, to_check_value, rollover)
    VALUES (q.pan, named, coalesce(later.place, (SELECT max(place) + 1 FROM key_changes WHERE pan = q.pan), 1), q.id, q.at,
            is_past AND EXISTS (SELECT FROM key_changes WHERE pan = q.pan AND request > q.id AND is_confirmed),
            is_past AND EXISTS (SELECT FROM meters m WHERE pan = q.pan AND key_of(m) = named AND changed_at > q.at),
            entry.call = 'issueDitkChangeTokens', entry.meter, entry.check_value, entry.id_sm, entry.key_change,
            entry.to_meter, entry.to_ken, entry.to_check_value, entry.rollover)
    ON CONFLICT DO NOTHING;
END $$;

CREATE FUNCTION add_positions(of_kind entry_kind, entries uuid[], is_own boolean, is_past boolean) RETURNS void
    LANGUAGE plpgsql
    AS $$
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

CREATE TABLE signers (
    id integer NOT NULL,
    id_sm text NOT NULL
);

CREATE FUNCTION add_signer(identity text) RETURNS integer
    LANGUAGE sql
    BEGIN ATOMIC
 INSERT INTO signers (id_sm)
   VALUES (add_signer.identity) ON CONFLICT(id_sm) DO UPDATE SET id_sm = add_signer.identity
   RETURNING signers.id;
END;

CREATE PROCEDURE advance_ledger_import(IN named integer, IN most integer, OUT more boolean)
    LANGUAGE plpgsql
    AS $$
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

CREATE PROCEDURE advance_sales_totals(IN moment timestamp with time zone, IN lag interval, IN most integer, OUT more boolean)
    LANGUAGE plpgsql
    AS $$
DECLARE
    first_id constant uuid := (SELECT next_id FROM sales_cursor);
    end_id   constant uuid := least((SELECT next_id FROM sweep), first_id_at(moment - lag));
    stop_id           uuid;
    last_ms           bigint;
BEGIN
    more := false;
    PERFORM FROM requests WHERE id >= first_id AND id < end_id ORDER BY id LIMIT 1;
    IF NOT FOUND THEN
        RETURN;
    END IF;
    CALL settle_step(first_id, end_id, most, moment, stop_id);
    -- The sweep is locked, so that it cannot be rewound to before this step.
    PERFORM FROM sweep WHERE next_id >= stop_id FOR SHARE;
    SELECT ('x' || left(replace(id::text, '-', ''), 12))::bit(48)::bigint INTO last_ms
    FROM requests WHERE FOUND AND id >= first_id AND id < stop_id ORDER BY id DESC LIMIT 1;
    -- It stops just after the last request, so that no clock can carry it further than the ledger goes.
    UPDATE sales_cursor SET next_id = least(stop_id, rpad(lpad(to_hex(last_ms + 1), 12, '0'), 32, '0')::uuid)
    WHERE FOUND AND next_id = first_id;
    IF FOUND THEN
        INSERT INTO sales_totals AS t SELECT * FROM sales_totals_between(first_id, stop_id)
        ON CONFLICT ON CONSTRAINT sales_totals_pkey DO UPDATE
        SET sales = t.sales + excluded.sales, units = t.units + excluded.units;
        more := stop_id < end_id;
    END IF;
    COMMIT;
END $$;

CREATE PROCEDURE advance_sweep(IN moment timestamp with time zone, IN lag interval, IN most integer, OUT more boolean)
    LANGUAGE plpgsql
    AS $$
DECLARE
    first_id constant uuid := (SELECT next_id FROM sweep);
    end_id   constant uuid := first_id_at(moment - lag);
    stop_id           uuid;
BEGIN
    more := false;
    IF first_id >= end_id THEN
        RETURN;
    END IF;
    CALL settle_step(first_id, end_id, most, moment, stop_id);
    UPDATE sweep SET next_id = stop_id WHERE next_id = first_id AND stop_id > first_id;
    IF FOUND THEN
        INSERT INTO hourly_totals AS t SELECT * FROM totals_between(first_id, stop_id)
        ON CONFLICT (hour, module) DO UPDATE
        SET issued = t.issued + excluded.issued, charged = t.charged + excluded.charged,
            refused = t.refused + excluded.refused;
        more := stop_id < end_id;
    END IF;
    COMMIT;
END $$;

CREATE PROCEDURE advance_tally(IN moment timestamp with time zone, IN most integer, OUT more boolean)
    LANGUAGE plpgsql
    AS $$
DECLARE
    stood_at constant uuid := (SELECT next_id FROM tally);
    first_id constant uuid := first_untallied_id();
    end_id   constant uuid := (SELECT next_id FROM sweep);
    stop_id           uuid;
BEGIN
    more := false;
    IF first_id >= end_id THEN
        RETURN;
    END IF;
    CALL settle_step(first_id, end_id, most, moment, stop_id);
    -- The sweep is locked, so that it cannot be rewound to before this step.
    PERFORM FROM sweep WHERE next_id >= stop_id FOR SHARE;
    UPDATE tally SET next_id = stop_id WHERE FOUND AND next_id = stood_at AND stop_id > first_id;
    IF FOUND THEN
        WITH placed AS (
                 SELECT c.*, (SELECT * FROM reading_before(c.module, c.began_at)) AS after,
                        c.outcome IN ('unknown', 'abandoned') OR coalesce(c.ended_at >= (
                            SELECT min(asked_at) FROM (
                                SELECT asked_at FROM counter_readings
                                WHERE module = c.module AND at >= c.began_at AND NOT is_misdated
                                ORDER BY at LIMIT 8) AS next), false) AS is_doubtful
                 FROM charges_between(first_id, stop_id) AS c),
             doubts AS (INSERT INTO doubtful_charges
                        SELECT id, message_id, began_at, ended_at, outcome, module FROM placed WHERE is_doubtful)
        UPDATE counter_readings r SET charged_after = charged_after + certain.count
        FROM (SELECT module, after, count(*) FROM placed WHERE NOT is_doubtful GROUP BY 1, 2) AS certain
        WHERE r.module = certain.module AND r.at = certain.after;
        more := stop_id < end_id;
    END IF;
    COMMIT;
END $$;

CREATE FUNCTION agreed_time(node_time timestamp with time zone, most_skew interval) RETURNS timestamp with time zone
    LANGUAGE plpgsql
    AS $$
DECLARE
    moment constant timestamptz := clock_timestamp();
BEGIN
    IF moment NOT BETWEEN node_time - most_skew AND node_time + most_skew THEN
        RAISE SQLSTATE '57ST1' USING MESSAGE = 'The clocks of the database and of this node disagree.';
    END IF;
    RETURN least(moment, node_time);
END $$;

CREATE FUNCTION amount_of(of_operation operation, subclass integer, units numeric) RETURNS numeric
    LANGUAGE sql IMMUTABLE
    RETURN CASE WHEN (of_operation = 'issueCreditToken'::operation) THEN (units * CASE WHEN (subclass < 4) THEN 0.1 ELSE 0.00001 END) ELSE NULL::numeric END;

CREATE PROCEDURE apply_meter_draft(IN of_draft bigint, IN most integer, OUT more boolean)
    LANGUAGE plpgsql
    AS $$
DECLARE
    d        meter_drafts;
    last_pan bigint;
    behind   bigint[] := '{}';
    each_row record;
BEGIN
    SELECT * INTO d FROM meter_drafts WHERE id = of_draft AND state = 'applying' FOR UPDATE;
    more := FOUND;
    IF NOT more THEN
        RETURN;
    END IF;
    SELECT max(pan), count(*) = most INTO last_pan, more
    FROM (SELECT pan FROM meter_draft_rows WHERE draft = d.id AND pan >= d.next_pan ORDER BY pan LIMIT most) AS step;

    -- A key change for a meter without a record has no row to lock, so follow_records() shares this lock.
    PERFORM pg_advisory_xact_lock(7566451, 14);
    -- In order of meter, as record_results() locks them. The locks are taken before the rows are judged again.
    PERFORM FROM meters WHERE pan = ANY (ARRAY(
        SELECT pan FROM meter_draft_effects
        WHERE draft = d.id AND pan BETWEEN d.next_pan AND last_pan AND effect = 'changed'))
    ORDER BY pan FOR UPDATE;
    FOR each_row IN SELECT * FROM meter_draft_effects
                    WHERE draft = d.id AND pan BETWEEN d.next_pan AND last_pan AND effect <> 'added' ORDER BY pan
    LOOP
        CASE each_row.effect
        WHEN 'unchanged' THEN d.unchanged := d.unchanged + 1;
        WHEN 'outdated' THEN behind := behind || each_row.pan;
        ELSE
            PERFORM replace_meter(each_row.was, each_row.wanted, d.owner, 'import ' || d.id);
            d.changed := d.changed + 1;
        END CASE;
    END LOOP;
    d.outdated := d.outdated + cardinality(behind);
    WITH inserted AS (
        INSERT INTO meters SELECT (wanted).* FROM meter_draft_effects
        WHERE draft = d.id AND pan BETWEEN d.next_pan AND last_pan AND (was).pan IS NULL ORDER BY pan
        ON CONFLICT DO NOTHING RETURNING pan)
    SELECT d.added + count(*) INTO d.added FROM inserted WHERE pan NOT IN (SELECT unnest(behind));

    DELETE FROM meter_draft_rows WHERE draft = d.id AND pan BETWEEN d.next_pan AND last_pan;
    UPDATE meter_drafts
    SET (state, touched_at, next_pan, added, changed, unchanged, outdated) =
        (CASE WHEN more THEN 'applying' ELSE 'done' END, now(), coalesce(last_pan, 0) + 1,
         d.added, d.changed, d.unchanged, d.outdated)
    WHERE id = d.id;
    INSERT INTO audit (actor, action, subject, detail)
    SELECT d.owner, 'meters imported', 'import ' || d.id,
           format('from the %s; added: %s; changed: %s; unchanged: %s; outdated: %s',
                  d.source, d.added, d.changed, d.unchanged, d.outdated)
    WHERE NOT more;
    COMMIT;
END $$;

CREATE FUNCTION arguments_of(q requests) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
    given jsonb;
BEGIN
    IF q.arguments IS NOT NULL THEN
        RETURN q.arguments;
    END IF;
    given := to_jsonb(q) || jsonb_build_object('drn', drn_of(q.pan));
    RETURN call_in_words(given);
END $$;

CREATE FUNCTION audit_kind(action text, intent bigint) RETURNS text
    LANGUAGE sql IMMUTABLE
    RETURN CASE WHEN (action = ANY (ARRAY['signed in'::text, 'sign-in failed'::text])) THEN 'sign-in'::text WHEN (intent = 0) THEN 'read'::text ELSE 'change'::text END;

CREATE FUNCTION call_in_words(given jsonb) RETURNS text
    LANGUAGE sql STABLE
    AS $$
    SELECT concat_ws(' ',
        'drn=' || (given ->> 'drn'), 'ea=' || (given ->> 'ea'), 'tct=' || (given ->> 'tct'),
        'sgc=' || (given ->> 'sgc'), 'krn=' || (given ->> 'krn'), 'ti=' || (given ->> 'ti'),
        'ken=' || (given ->> 'ken'), 'doe=' || (given ->> 'doe'),
        'allowKrnUpdate=' || (given ->> 'allow_krn_update'), 'allowKenUpdate=' || (given ->> 'allow_ken_update'),
        'allow3Kct=' || (given ->> 'allow_3kct'),
        'toSgc=' || (given ->> 'to_sgc'), 'toKrn=' || (given ->> 'to_krn'), 'toTi=' || (given ->> 'to_ti'),
        'subclass=' || (given ->> 'subclass'), 'transferAmount=' || (given ->> 'amount'),
        'isFlag=' || (given ->> 'is_flag'), 'index=' || (given ->> 'index'), 'value=' || (given ->> 'value'),
        'control=' || (given ->> 'control'), 'mfrcode=' || (given ->> 'mfrcode'),
        'tokenTime=' || (given ->> 'token_time'), 'flags=' || (given ->> 'flags'))
$$;

CREATE TABLE key_changes (
    pan bigint NOT NULL,
    from_key bigint NOT NULL,
    place integer NOT NULL,
    request uuid NOT NULL,
    at timestamp with time zone NOT NULL,
    is_confirmed boolean NOT NULL,
    was_set_aside boolean NOT NULL,
    meter text NOT NULL,
    check_value text NOT NULL,
    id_sm text,
    key_change text NOT NULL,
    to_meter text NOT NULL,
    to_ken smallint NOT NULL,
    to_check_value text NOT NULL,
    rollover boolean NOT NULL,
    is_from_ditk boolean DEFAULT false NOT NULL,
    is_undone boolean DEFAULT false NOT NULL,
    bought_on date,
    bought_again_at timestamp with time zone,
    import integer
);

CREATE FUNCTION change_since(of_pan bigint, named bigint, before uuid DEFAULT NULL::uuid) RETURNS key_changes
    LANGUAGE plpgsql STABLE
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    AS $$
DECLARE
    been    bigint[] := ARRAY[named];  -- where the meter may be
    reached bigint := named;
    c       key_changes;
    latest  key_changes;
BEGIN
    FOR c IN SELECT * FROM key_changes
             WHERE pan = of_pan AND named IS NOT NULL AND NOT is_undone AND (request >= before) IS NOT TRUE
             ORDER BY place, request
    LOOP
        IF c.is_from_ditk AND latest.pan IS NOT NULL OR key_of(c.to_meter) = named AND c.from_key <> named THEN
            been := NULL;  -- it starts afresh
        ELSIF c.from_key <> reached THEN
            -- Of two changes from one key, the later counts if it leads somewhere new.
            CONTINUE WHEN c.from_key <> ALL (been) OR key_of(c.to_meter) = ANY (been);
        END IF;
        latest := c;
        reached := key_of(c.to_meter);
        been := CASE WHEN NOT c.is_confirmed THEN been END || reached;
    END LOOP;
    RETURN latest;
END $$;

CREATE TABLE meter_draft_rows (
    draft bigint NOT NULL,
    pan bigint NOT NULL,
    list_row integer,
    sgc integer NOT NULL,
    krn smallint NOT NULL,
    ti smallint NOT NULL,
    ea smallint NOT NULL,
    tct smallint,
    ken smallint,
    doe smallint,
    allow_3kct boolean
);

CREATE TABLE meters (
    pan bigint NOT NULL,
    changed_at timestamp with time zone DEFAULT now() NOT NULL,
    revision integer DEFAULT 1 NOT NULL,
    sgc integer NOT NULL,
    krn smallint NOT NULL,
    ti smallint NOT NULL,
    ea smallint NOT NULL,
    tct smallint NOT NULL,
    ken smallint NOT NULL,
    doe smallint NOT NULL,
    allow_krn_update boolean DEFAULT true NOT NULL,
    allow_ken_update boolean DEFAULT true NOT NULL,
    allow_3kct boolean NOT NULL,
    block_reason text
);

CREATE FUNCTION change_since_row(d meter_draft_rows, held meters) RETURNS key_changes
    LANGUAGE plpgsql STABLE
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    AS $$
DECLARE
    named  constant bigint := key_of(d.ea, d.sgc, d.ti, d.krn);
    latest key_changes := change_since(d.pan, named);
BEGIN
    -- The way that the record has come counts, whatever else was issued.
    IF held.pan IS NOT NULL AND EXISTS (SELECT FROM key_changes c
                                        WHERE pan = d.pan AND from_key = named AND leads_to(c, key_of(held))) THEN
        SELECT * INTO latest FROM key_changes WHERE pan = d.pan AND key_of(to_meter) = key_of(held) LIMIT 1;
    ELSIF latest.pan IS NULL AND d.list_row IS NOT NULL AND (d.sgc, d.krn) IS DISTINCT FROM (held.sgc, held.krn) THEN
        latest := change_since(d.pan, (SELECT from_key FROM key_changes c, id_record_fields(meter) AS f
                                       WHERE c.pan = d.pan AND NOT (is_from_ditk OR is_undone OR was_set_aside)
                                         AND (f.sgc, f.krn) = (d.sgc, d.krn)
                                       ORDER BY place DESC, request DESC LIMIT 1));
        IF latest.was_set_aside OR (SELECT (sgc, krn) = (d.sgc, d.krn) FROM id_record_fields(latest.to_meter)) THEN
            RETURN NULL;
        END IF;
    END IF;
    RETURN CASE WHEN key_of(latest.to_meter) <> named THEN latest END;
END $$;

CREATE TABLE handovers (
    request uuid NOT NULL,
    attempt smallint NOT NULL,
    at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    module text NOT NULL,
    outcome outcome NOT NULL,
    detail text NOT NULL,
    next_module text NOT NULL
);

CREATE TABLE results (
    request uuid NOT NULL,
    at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    outcome outcome NOT NULL,
    repeats integer,
    tid integer,
    field integer,
    subclass smallint,
    to_ken smallint,
    is_reserved boolean,
    rollover boolean,
    module text,
    code text,
    detail text,
    id_sm text,
    meter text,
    check_value text,
    key_change text,
    to_meter text,
    to_check_value text,
    token text,
    signer integer
);

CREATE VIEW charges AS
 SELECT q.id,
    q.message_id,
    q.at AS began_at,
    GREATEST(q.at, COALESCE(r.at, 'infinity'::timestamp with time zone)) AS ended_at,
    r.outcome,
    COALESCE(r.module, ( SELECT handovers.next_module
           FROM handovers
          WHERE (handovers.request = q.id)
          ORDER BY handovers.attempt DESC
         LIMIT 1), q.module) AS module
   FROM (requests q
     LEFT JOIN results r ON ((r.request = q.id)))
  WHERE (q.is_counted AND (r.outcome IS DISTINCT FROM 'refused'::outcome))
UNION ALL
 SELECT q.id,
    q.message_id,
    q.at AS began_at,
    h.at AS ended_at,
    h.outcome,
    h.module
   FROM (handovers h
     JOIN requests q ON ((q.id = h.request)))
  WHERE (q.is_counted AND (h.outcome <> 'refused'::outcome));

CREATE FUNCTION charges_between(first_id uuid, next_id uuid) RETURNS SETOF charges
    LANGUAGE sql STABLE
    AS $$
    SELECT q.id, q.message_id, q.at, greatest(q.at, coalesce(r.at, 'infinity')), r.outcome,
           coalesce(r.module, (SELECT next_module FROM handovers WHERE request = q.id ORDER BY attempt DESC LIMIT 1),
                    q.module)
    FROM requests q
    LEFT JOIN LATERAL (SELECT at, outcome, module FROM results WHERE request = q.id OFFSET 0) AS r ON true
    WHERE q.id >= first_id AND q.id < next_id AND q.is_counted AND r.outcome IS DISTINCT FROM 'refused'
    UNION ALL
    SELECT q.id, q.message_id, q.at, h.at, h.outcome, h.module
    FROM handovers h, LATERAL (SELECT * FROM requests WHERE id = h.request OFFSET 0) AS q
    WHERE h.request >= first_id AND h.request < next_id AND q.is_counted AND h.outcome <> 'refused'
$$;

CREATE FUNCTION check_lead(meter bigint, of_user integer, earliest integer, latest integer, wanted integer, paced_after integer, moment timestamp with time zone) RETURNS text
    LANGUAGE plpgsql
    AS $$
DECLARE
    next_year integer := end_of_next_year(moment);
    others    integer;
BEGIN
    PERFORM pg_advisory_xact_lock((meter >> 31)::integer, (meter & 2147483647)::integer);

    -- Only half of a meter's far tokens may lie beyond next year, so that one wrong date leaves room for each
    -- month's reserved token. Ordinary ones may fill only half of the minutes that are left.
    IF earliest > paced_after THEN
        IF EXISTS (SELECT FROM used_tids WHERE pan = meter AND minute = wanted AND keep IS NULL) THEN RETURN NULL; END IF;
        IF (SELECT count(*) >= least(most_far_tids(), (latest - paced_after + 1) / 2)
                   OR (wanted > next_year AND count(*) FILTER (WHERE minute > next_year) >= most_far_tids() / 2)
            FROM (SELECT minute FROM used_tids WHERE pan = meter AND minute > paced_after AND keep IS NULL
                  LIMIT most_far_tids()) AS far)
        THEN RETURN 'too_far'; END IF;
        -- A test key may have had this minute. From now on it counts.
        UPDATE used_tids SET keep = NULL WHERE pan = meter AND minute = wanted;
        RETURN NULL;
    END IF;

    -- Sales have run that far. Each of n users gets one in n + 1 minutes, so time gains on them however many they are.
    others := (SELECT count(*) FROM paced_claims
               WHERE pan = meter AND user_id <> of_user AND at > moment - interval '1 hour');
    IF EXISTS (SELECT FROM paced_claims WHERE pan = meter AND user_id = of_user
                 AND at BETWEEN moment - make_interval(mins => others + 2) AND moment + interval '1 minute') THEN
        RETURN 'too_fast';
    END IF;
    INSERT INTO paced_claims VALUES (meter, of_user, moment) ON CONFLICT (pan, user_id) DO UPDATE SET at = moment;
    RETURN NULL;
END $$;

CREATE FUNCTION copy_records() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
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

CREATE VIEW claim AS
 SELECT fields.id,
    fields.user_id,
    fields.message_id,
    fields.address,
    fields.operation,
    fields.safe_replay,
    fields.drops_refusal,
    fields.known_miss,
    fields.known_since_us,
    fields.arrived_us,
    fields.earliest,
    fields.latest,
    fields.paced_after,
    fields.is_test_key,
    fields.module,
    fields.is_counted,
    fields.credit,
    fields.is_currency,
    fields.day_limit,
    fields.meter_limit,
    fields.pan,
    fields.is_by_number,
    fields.needs_same_key,
    fields.ea,
    fields.tct,
    fields.sgc,
    fields.krn,
    fields.ti,
    fields.ken,
    fields.allow_krn_update,
    fields.allow_ken_update,
    fields.allow_3kct,
    fields.subclass,
    fields.amount,
    fields.token_time,
    fields.flags,
    fields.given,
    fields.arguments,
    fields.purpose,
    fields.reference
   FROM json_to_recordset('[]'::json) fields(id uuid, user_id integer, message_id text, address inet, operation operation, safe_replay boolean, drops_refusal boolean, known_miss bigint, known_since_us bigint, arrived_us bigint, earliest integer, latest integer, paced_after integer, is_test_key boolean, module text, is_counted boolean, credit numeric, is_currency boolean, day_limit numeric, meter_limit bigint, pan bigint, is_by_number boolean, needs_same_key boolean, ea smallint, tct smallint, sgc integer, krn smallint, ti smallint, ken smallint, allow_krn_update boolean, allow_ken_update boolean, allow_3kct boolean, subclass smallint, amount numeric, token_time bigint, flags smallint, given jsonb, arguments text, purpose text, reference text);

CREATE FUNCTION count_disagreements(claims claim[], moment timestamp with time zone) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
    INSERT INTO meter_disagreements AS d
    SELECT DISTINCT ON (pan) pan, count(*) OVER (PARTITION BY pan), moment, user_id, sgc, krn, ti, ea
    FROM unnest(claims) ORDER BY pan
    ON CONFLICT (pan) DO UPDATE
    SET (calls, at, user_id, sgc, krn, ti, ea) = (d.calls + excluded.calls, excluded.at, excluded.user_id,
                                                  excluded.sgc, excluded.krn, excluded.ti, excluded.ea);
END $$;

CREATE PROCEDURE count_repeat(IN of_request uuid, OUT is_there boolean)
    LANGUAGE plpgsql
    AS $$
BEGIN
    IF NOT is_durable_session() THEN PERFORM refuse_session(); END IF;
    UPDATE results SET repeats = coalesce(repeats, 0) + 1 WHERE request = of_request AND outcome = 'issued';
    is_there := FOUND;
    INSERT INTO repeats (request) SELECT of_request WHERE is_there;
    COMMIT;
END $$;

CREATE FUNCTION count_reserved(sale uuid) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
    IF EXISTS (SELECT FROM deductions WHERE request = sale) THEN
        RETURN;  -- it was voided before its turn
    END IF;
    INSERT INTO reserved_tokens SELECT pan, greatest(at, pruning_time()), id, tid FROM booked_sales WHERE id = sale
    ON CONFLICT DO NOTHING;
    IF NOT FOUND THEN
        PERFORM deduct(sale, 'repeat', NULL);
    END IF;
END $$;

CREATE FUNCTION key_of(id_record text) RETURNS bigint
    LANGUAGE sql IMMUTABLE
    RETURN ("right"(id_record, 11))::bigint;

CREATE FUNCTION counts_for(c key_changes, q requests, sold_key bigint) RETURNS boolean
    LANGUAGE sql STABLE
    RETURN (((c).pan = (q).pan) AND ((c).bought_again_at IS NULL) AND (NOT (c).is_confirmed) AND ((((q).at AT TIME ZONE 'UTC'::text))::date > (((c).at AT TIME ZONE 'UTC'::text))::date) AND ((((q).at AT TIME ZONE 'UTC'::text))::date IS DISTINCT FROM (c).bought_on) AND (key_of((c).to_meter) = sold_key) AND COALESCE(((q).operation = 'issueCreditToken'::operation), ((q).call = 'issueCreditToken'::text)) AND (COALESCE((q).amount, (1)::numeric) > (0)::numeric) AND ((q).purpose IS NULL) AND ((q).message_id !~ '^batch-[0-9a-f]{16}-[0-9]+$'::text));

CREATE FUNCTION decide_and_write(batch json, node_name text, moment timestamp with time zone, fits_the_clock boolean, over_limit uuid[], OUT decisions text[], OUT minutes integer[], OUT spending claim[], OUT referring claim[], OUT disagreeing claim[]) RETURNS record
    LANGUAGE plpgsql
    AS $$
BEGIN
    WITH decided AS MATERIALIZED (
             SELECT CASE WHEN c.day_limit IS NOT NULL OR c.reference IS NOT NULL OR held.has_other_key THEN c END AS whole,
                    c.*, tid.*, held.has_other_key,
                    CASE WHEN is_misdated(c, fits_the_clock, (SELECT next_id FROM sweep)) THEN 'misdated'
                         WHEN c.safe_replay IS TRUE AND EXISTS (SELECT FROM requests_to_replay(c)) THEN 'replay'
                         WHEN c.reference IS NOT NULL AND EXISTS (SELECT FROM reference_holder(c.pan, c.reference) OFFSET 0)
                         THEN 'referenced'
                         WHEN EXISTS (SELECT FROM misses_since_arrival(c)) THEN 'missed'
                         WHEN held.is_blocked THEN 'blocked'
                         WHEN held.has_other_key AND c.needs_same_key THEN 'other_key'
                         WHEN is_pruned(c, (SELECT minute FROM tid_horizon)) THEN 'pruned'
                         WHEN c.id = ANY (over_limit) THEN 'over_limit'
                         WHEN is_over_meter_limit(c, moment) THEN 'over_meter_limit'
                         WHEN is_exhausted(c, tid.minute) THEN 'exhausted'
                         WHEN tid.minute > c.paced_after
                         THEN check_lead(c.pan, c.user_id, c.earliest, c.latest, tid.minute, c.paced_after, moment)
                    END AS decision
             FROM json_populate_recordset(NULL::claim, batch) AS c
             CROSS JOIN next_tid(c.pan, c.earliest, c.latest, c.paced_after, moment) AS tid
             LEFT JOIN held_against_record(c) AS held ON true),
         tids AS (
             INSERT INTO used_tids
             SELECT pan, minute, run_start, is_test_key FROM decided
             WHERE decision IS NULL AND minute IS NOT NULL
               AND (latest IS NOT NULL OR newest IS NULL OR NOT has_minute(pan, minute))),
         written AS (
             INSERT INTO requests (at, node, minute, module, is_counted, spent, is_currency, arguments,
                                   id, user_id, message_id, address, operation, pan, ea, tct, sgc, krn, ti, ken,
                                   allow_krn_update, allow_ken_update, allow_3kct, subclass, amount, token_time, flags,
                                   purpose, reference)
             SELECT moment, node_name, CASE WHEN decision IS NULL THEN minute END,
                    CASE WHEN decision IS NULL THEN module END, decision IS NULL AND is_counted IS TRUE,
                    CASE WHEN decision IS NULL THEN credit END, is_currency IS TRUE,
                    CASE WHEN given IS NULL THEN arguments ELSE call_in_words(given) END,
                    id, user_id, message_id, address, operation, pan, ea, tct, sgc, krn, ti, ken,
                    allow_krn_update, allow_ken_update, allow_3kct, subclass, amount, token_time, flags, purpose, reference
             FROM decided
             WHERE decision IS NULL OR (is_recorded(decision) AND drops_refusal IS NULL))
    -- Nothing above sorts or hashes the rows, so they are in the order of the batch.
    SELECT array_agg(decision), array_agg(minute),
           array_agg(whole) FILTER (WHERE day_limit IS NOT NULL AND decision IS NULL),
           array_agg(whole) FILTER (WHERE reference IS NOT NULL AND module IS NOT NULL AND decision IS NULL),
           array_agg(whole) FILTER (WHERE has_other_key AND is_recorded(decision))
    INTO decisions, minutes, spending, referring, disagreeing FROM decided;
END $$;

CREATE FUNCTION deduct(sale uuid, why text, counts_at timestamp with time zone, actor text DEFAULT NULL::text, reason text DEFAULT NULL::text, replacement uuid DEFAULT NULL::uuid) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
    INSERT INTO deductions (counts_at, why, sales, request, pan, tid, user_id, sgc, operation, subclass, purpose, units,
                            reference, actor, reason, replacement)
    SELECT coalesce(counts_at, at), why, 1, id, pan, tid, user_id, sgc, operation, subclass, purpose, units,
           reference, actor, reason, replacement
    FROM booked_sales WHERE id = sale;
END $$;

CREATE FUNCTION drn_of(pan bigint) RETURNS text
    LANGUAGE sql IMMUTABLE
    RETURN CASE WHEN (pan >= '600727000000000000'::bigint) THEN substr((pan)::text, 7, 11) ELSE substr(lpad((pan)::text, 18, '0'::text), 5, 13) END;

CREATE FUNCTION end_of_next_year(moment timestamp with time zone) RETURNS integer
    LANGUAGE sql STABLE
    RETURN (((EXTRACT(epoch FROM moment) / (60)::numeric))::integer + (400 * 1440));

CREATE FUNCTION entry_in_scope(q requests, scope integer[]) RETURNS SETOF uuid
    LANGUAGE sql STABLE
    AS $$
    SELECT q.id
    FROM (SELECT coalesce(q.sgc, old_argument(q, 'sgc')) AS sgc) AS named
    LEFT JOIN (SELECT coalesce(to_meter, meter) AS card, true AS has_tokens FROM results
               WHERE request = q.id AND outcome = 'issued' AND q.pan IS NOT NULL OFFSET 0) AS r ON true,
         id_record_fields(card) AS f
    WHERE CASE WHEN has_tokens THEN coalesce(f.sgc, named.sgc) = ANY (scope)
               WHEN named.sgc = ANY (scope) THEN coalesce((SELECT sgc = ANY (scope) FROM meters WHERE pan = q.pan), true)
               ELSE coalesce(groups_of_meter(q.pan) <@ scope,
                             named.sgc IS NULL AND q.user_id IN (SELECT id FROM users_in_scope(scope))) END
    OFFSET 0
$$;

CREATE PROCEDURE fill_key_history(IN most integer, OUT more boolean)
    LANGUAGE plpgsql
    AS $$
DECLARE
    gap     key_history_gap;
    stop_id uuid;
    sale    record;
BEGIN
    SELECT * INTO gap FROM key_history_gap FOR UPDATE;
    more := FOUND;
    IF NOT more THEN
        RETURN;
    END IF;
    SET LOCAL plan_cache_mode = force_generic_plan;
    SET LOCAL enable_seqscan = off;
    SELECT id INTO stop_id FROM requests WHERE id BETWEEN gap.next_id AND gap.last_id ORDER BY id OFFSET most LIMIT 1;
    more := FOUND;
    stop_id := coalesce(stop_id, gap.last_id);
    FOR sale IN SELECT q FROM results, LATERAL (SELECT q FROM requests q WHERE id = request OFFSET 0) AS asked
                WHERE request BETWEEN gap.next_id AND stop_id AND to_meter IS NOT NULL AND outcome = 'issued'
                  AND NOT EXISTS (SELECT FROM key_changes c WHERE pan = (q).pan AND c.request = (q).id OFFSET 0)
                ORDER BY request
    LOOP
        PERFORM add_key_change(sale.q, false, true);
    END LOOP;
    FOR sale IN SELECT q, sold_key
                FROM requests q,
                     LATERAL (SELECT coalesce(key_of(coalesce(to_meter, meter)), key_of(q)) AS sold_key FROM results
                              WHERE request = q.id AND outcome = 'issued' OFFSET 0) AS r
                WHERE id BETWEEN gap.next_id AND stop_id
                  AND EXISTS (SELECT FROM key_changes WHERE pan = q.pan AND bought_again_at IS NULL OFFSET 0)
                  AND EXISTS (SELECT FROM key_changes c WHERE counts_for(c, q, sold_key) OFFSET 0)
                ORDER BY id
    LOOP
        PERFORM note_purchase(sale.q, sale.sold_key);
    END LOOP;
    UPDATE key_history_gap SET next_id = stop_id;
    DELETE FROM key_history_gap WHERE NOT more;
    COMMIT;
END $$;

CREATE FUNCTION find_or_rule_out(of_user integer, message text) RETURNS uuid
    LANGUAGE plpgsql
    AS $$
DECLARE
    standing uuid := standing_request(of_user, message);
BEGIN
    IF standing IS NULL THEN
        RAISE operator_intervention USING MESSAGE = 'Upgrade this node: it can no longer answer ECacheMiss.';
    END IF;
    RETURN standing;
END $$;

CREATE FUNCTION first_id_at(moment timestamp with time zone) RETURNS uuid
    LANGUAGE sql IMMUTABLE
    RETURN (rpad(lpad(to_hex((GREATEST((EXTRACT(epoch FROM moment) * (1000)::numeric), (0)::numeric))::bigint), 12, '0'::text), 32, '0'::text))::uuid;

CREATE FUNCTION first_pan_of(drn text) RETURNS bigint
    LANGUAGE sql IMMUTABLE
    RETURN (((CASE length(drn) WHEN 11 THEN '600727'::text ELSE ''::text END || drn) || '0'::text))::bigint;

CREATE TABLE ledger_import_rows (
    pan bigint NOT NULL,
    list_row bigint NOT NULL,
    import integer NOT NULL,
    minute integer,
    at timestamp with time zone,
    is_exact boolean,
    is_test_key boolean,
    subclass smallint,
    operation operation,
    tid integer,
    units numeric,
    entry uuid,
    token text,
    purpose text,
    reference text,
    meter text NOT NULL,
    check_value text,
    key_change text,
    to_meter text,
    to_ken smallint,
    to_check_value text,
    rollover boolean
);

CREATE FUNCTION first_unlisted_minute(r ledger_import_rows, nth bigint) RETURNS integer
    LANGUAGE plpgsql STABLE
    AS $$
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

CREATE TABLE counter_readings (
    module text NOT NULL,
    asked_at timestamp with time zone NOT NULL,
    at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    transactions_left bigint NOT NULL,
    after_licence boolean NOT NULL,
    charged_after bigint DEFAULT 0 NOT NULL,
    is_misdated boolean DEFAULT false NOT NULL
);

CREATE TABLE tally (
    next_id uuid NOT NULL
);

CREATE FUNCTION first_untallied_id() RETURNS uuid
    LANGUAGE sql STABLE
    RETURN (SELECT GREATEST(tally.next_id, first_id_at(((SELECT min(counter_readings.at) AS min FROM counter_readings) - '1 day'::interval))) AS "greatest" FROM tally);

CREATE VIEW ending AS
 SELECT fields.request,
    fields.outcome,
    fields.module,
    fields.code,
    fields.detail,
    fields.id_sm,
    fields.meter,
    fields.check_value,
    fields.key_change,
    fields.to_meter,
    fields.to_ken,
    fields.to_check_value,
    fields.rollover,
    fields.token,
    fields.subclass,
    fields.field,
    fields.tid,
    fields.is_reserved,
    fields.is_by_number,
    fields.needs_same_key,
    fields.has_agreed,
    fields.is_batch
   FROM json_to_recordset('[]'::json) fields(request uuid, outcome outcome, module text, code text, detail text, id_sm text, meter text, check_value text, key_change text, to_meter text, to_ken smallint, to_check_value text, rollover boolean, token text, subclass smallint, field integer, tid integer, is_reserved boolean, is_by_number boolean, needs_same_key boolean, has_agreed boolean, is_batch boolean);

CREATE FUNCTION follow_key_change(e ending, q requests, record_key bigint) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
    PERFORM add_key_change(q, (record_key = key_of(q)) IS TRUE, false);
    IF record_key = key_of(q) THEN
        UPDATE meters m
        SET (changed_at, revision, sgc, ti, krn, ken) = (q.at, revision + 1, t.sgc, t.ti, t.krn, e.to_ken)
        FROM id_record_fields(e.to_meter) AS t
        WHERE m.pan = q.pan AND (record_key, ken) <> (key_of(e.to_meter), e.to_ken);
    ELSIF record_key IS NOT NULL AND e.has_agreed THEN
        PERFORM count_disagreements(ARRAY[json_populate_record(NULL::claim, to_json(q))], q.at);
    END IF;
END $$;

CREATE FUNCTION follow_records(endings ending[]) RETURNS uuid[]
    LANGUAGE plpgsql
    AS $$
DECLARE
    outdated   uuid[] := '{}';
    sale       record;
    record_key bigint;
BEGIN
    -- An import that is adding records must see a change, or be seen by it.
    IF EXISTS (SELECT FROM unnest(endings) AS e, id_record_fields(to_meter) AS t
               WHERE to_meter IS NOT NULL AND NOT EXISTS (SELECT FROM meters WHERE pan = t.pan OFFSET 0)) THEN
        PERFORM pg_advisory_xact_lock_shared(7566451, 14);
    END IF;
    FOR sale IN SELECT e, q FROM unnest(endings) AS e, LATERAL (SELECT q FROM requests q WHERE id = request OFFSET 0) AS asked
                ORDER BY (q).pan, to_meter IS NOT NULL, request
    LOOP
        IF (sale.e).to_meter IS NULL THEN
            SELECT key_of(m) INTO record_key FROM meters m WHERE pan = (sale.q).pan;
        ELSE
            SELECT key_of(m) INTO record_key FROM meters m WHERE pan = (sale.q).pan FOR UPDATE;
        END IF;
        IF is_overtaken(sale.e, key_of(sale.q), record_key) THEN
            outdated := outdated || (sale.e).request;
        ELSIF (sale.e).to_meter IS NOT NULL THEN
            PERFORM follow_key_change(sale.e, sale.q, record_key);
        END IF;
    END LOOP;
    IF outdated <> '{}' THEN
        PERFORM take_back_results(outdated);
    END IF;
    -- This comes last, so that nothing is waited for while its locks are held.
    PERFORM note_purchase(q, coalesce(key_of(to_meter), key_of(q)))
    FROM unnest(endings), LATERAL (SELECT q FROM requests q WHERE id = request OFFSET 0) AS asked
    WHERE is_batch IS NOT TRUE AND request <> ALL (outdated);
    RETURN outdated;
END $$;

CREATE FUNCTION follow_records(ids uuid[], present uuid[], from_meters text[], to_meters text[], by_numbers boolean[]) RETURNS uuid[]
    LANGUAGE sql
    AS $$
    SELECT follow_records(ARRAY(
        SELECT json_populate_record(NULL::ending, to_json(sent))
        FROM (SELECT *, (SELECT to_ken FROM results r WHERE r.request = given.request)
              FROM unnest(ids, from_meters, to_meters, by_numbers) AS given (request, from_meter, to_meter, is_by_number)) AS sent
        WHERE coalesce(from_meter, to_meter) IS NOT NULL AND (request = ANY (present)) IS NOT TRUE))
$$;

CREATE FUNCTION free_minute(meter bigint, earliest integer) RETURNS integer
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
    candidate integer := earliest + (earliest % 1440 = 1)::integer;
    used      integer;
BEGIN
    FOR used IN SELECT minute FROM used_tids WHERE pan = meter AND minute >= earliest ORDER BY minute LOOP
        EXIT WHEN used > candidate;
        CONTINUE WHEN used < candidate;
        candidate := used + 1 + ((used + 1) % 1440 = 1)::integer;
    END LOOP;
    RETURN candidate;
END $$;

CREATE FUNCTION groups_of_meter(of_pan bigint) RETURNS integer[]
    LANGUAGE plpgsql STABLE
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    AS $$
BEGIN
    RETURN coalesce(
        (SELECT ARRAY[sgc] FROM meters WHERE pan = of_pan),
        (SELECT array_agg(sgc) FROM (
             SELECT DISTINCT ON (met.sgc) met.*
             FROM requests q,
                  LATERAL (SELECT meter, to_meter FROM results WHERE request = q.id AND outcome = 'issued' OFFSET 0) AS r,
                  id_record_fields(meter) AS f, id_record_fields(to_meter) AS t,
                  LATERAL (VALUES (coalesce(f.sgc, q.sgc), false), (coalesce(t.sgc, f.sgc, q.sgc), true))
                          AS met (sgc, stays)
             WHERE q.pan = of_pan ORDER BY met.sgc, q.id DESC, stays DESC) AS latest
         WHERE stays),
        (SELECT ARRAY[sgc] FROM meters_seen WHERE pan = of_pan));
END $$;

CREATE FUNCTION has_had_tokens(meter bigint, of_user integer, most bigint, earliest integer, moment timestamp with time zone) RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
    IF most > (SELECT count(*) FROM used_tids WHERE pan = meter AND minute >= earliest - 15 * 1440)
       AND (SELECT NOT roles && '{vend,engineer}' FROM users WHERE id = of_user) THEN
        RETURN false;
    END IF;
    RETURN most <= (SELECT count(*) FROM requests q
                    WHERE pan = meter AND user_id + 0 = of_user AND minute IS NOT NULL
                      AND date_trunc('day', at, 'UTC') = date_trunc('day', moment, 'UTC')
                      AND NOT EXISTS (SELECT FROM results WHERE request = q.id AND outcome <> 'issued' OFFSET 0));
END $$;

CREATE TABLE used_tids (
    pan bigint NOT NULL,
    minute integer NOT NULL,
    run_start integer NOT NULL,
    keep boolean,
    CONSTRAINT used_tids_keep_check CHECK (keep)
);

CREATE FUNCTION has_minute(meter bigint, wanted integer) RETURNS boolean
    LANGUAGE sql STABLE
    RETURN (EXISTS (SELECT FROM used_tids WHERE ((used_tids.pan = has_minute.meter) AND (used_tids.minute = has_minute.wanted))));

CREATE FUNCTION held_against_record(c claim) RETURNS TABLE(is_blocked boolean, has_other_key boolean)
    LANGUAGE sql STABLE
    AS $$
    SELECT block_reason IS NOT NULL, c.is_by_number IS NULL AND (ea, sgc, krn, ti) <> (c.ea, c.sgc, c.krn, c.ti)
    FROM meters WHERE pan = c.pan AND c.module IS NOT NULL OFFSET 0
$$;

CREATE FUNCTION id_of_number(number bigint) RETURNS uuid
    LANGUAGE sql IMMUTABLE
    RETURN (lpad(to_hex((number # ((1)::bigint << 63))), 32, '0'::text))::uuid;

CREATE FUNCTION id_record_fields(id_record text) RETURNS TABLE(pan bigint, doe smallint, tct smallint, ea smallint, sgc integer, ti smallint, krn smallint)
    LANGUAGE sql IMMUTABLE
    AS $$
    SELECT substr(id_record, 1, 18)::bigint, substr(id_record, 19, 4)::smallint, substr(id_record, 23, 2)::smallint,
           substr(id_record, 25, 2)::smallint, substr(id_record, 27, 6)::integer, substr(id_record, 33, 2)::smallint,
           substr(id_record, 35, 1)::smallint
$$;

CREATE FUNCTION id_record_of(q requests) RETURNS text
    LANGUAGE sql STABLE
    RETURN concat(lpad(((q).pan)::text, 18, '0'::text), '0000', lpad(((q).tct)::text, 2, '0'::text), lpad(((q).ea)::text, 2, '0'::text), lpad(((q).sgc)::text, 6, '0'::text), lpad(((q).ti)::text, 2, '0'::text), (q).krn);

CREATE FUNCTION import_key_change(r ledger_import_rows, moment timestamp with time zone) RETURNS boolean
    LANGUAGE plpgsql
    AS $$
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

CREATE TABLE ledger_imports (
    id integer NOT NULL,
    owner text NOT NULL,
    source text NOT NULL,
    state text DEFAULT 'open'::text NOT NULL,
    opened_at timestamp with time zone DEFAULT now() NOT NULL,
    next_pan bigint DEFAULT 0 NOT NULL,
    listed bigint DEFAULT 0 NOT NULL,
    changes bigint DEFAULT 0 NOT NULL,
    passed bigint DEFAULT 0 NOT NULL,
    added bigint DEFAULT 0 NOT NULL,
    known bigint DEFAULT 0 NOT NULL,
    in_ledger bigint DEFAULT 0 NOT NULL,
    key_changes bigint DEFAULT 0 NOT NULL,
    moved bigint DEFAULT 0 NOT NULL,
    clashes bigint DEFAULT 0 NOT NULL,
    astray bigint DEFAULT 0 NOT NULL,
    clash_pans bigint[] DEFAULT '{}'::bigint[] NOT NULL,
    astray_pans bigint[] DEFAULT '{}'::bigint[] NOT NULL,
    CONSTRAINT ledger_imports_state_check CHECK ((state = ANY (ARRAY['open'::text, 'closed'::text, 'trying'::text, 'tried'::text, 'applying'::text, 'done'::text, 'discarded'::text])))
);

CREATE FUNCTION import_key_changes(INOUT i ledger_imports, of_pan bigint, last_key bigint) RETURNS ledger_imports
    LANGUAGE plpgsql
    AS $$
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

CREATE FUNCTION import_keys(INOUT i ledger_imports, last_pan bigint) RETURNS ledger_imports
    LANGUAGE plpgsql
    AS $$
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

CREATE FUNCTION import_sales(INOUT i ledger_imports, last_pan bigint) RETURNS ledger_imports
    LANGUAGE plpgsql
    AS $$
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

CREATE FUNCTION in_chain(changes ledger_import_rows[], start bigint) RETURNS ledger_import_rows[]
    LANGUAGE plpgsql STABLE
    AS $$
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

CREATE TABLE audit (
    id bigint NOT NULL,
    at timestamp with time zone DEFAULT now() NOT NULL,
    actor text NOT NULL,
    action text NOT NULL,
    subject text NOT NULL,
    detail text NOT NULL,
    intent bigint
);

CREATE FUNCTION is_audit_in_scope(e audit, scope integer[]) RETURNS boolean
    LANGUAGE plpgsql STABLE
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    AS $_$
DECLARE
    asked    constant bigint := substring(e.subject FROM '^request ([0-9]{1,18})$');
    pans     constant bigint := first_pan_of(substring(e.subject FROM '^(?:meter )?([0-9]{11}|[0-9]{13})$'));
    shown    uuid;  -- the ledger entry whose tokens were read
    known    integer[];
BEGIN
    IF e.action IN ('user added', 'user changed') THEN
        RETURN e.subject IN (SELECT name FROM users_in_scope(scope));
    ELSIF asked IS NOT NULL THEN
        RETURN EXISTS (SELECT FROM approval_facts WHERE approval = asked AND supply_groups <@ scope);
    ELSIF pans IS NOT NULL THEN
        IF audit_kind(e.action, e.intent) = 'read' THEN
            shown := substring(e.detail FROM 'entry ([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})');
        END IF;
        IF EXISTS (SELECT FROM requests WHERE id = shown) THEN
            RETURN is_entry_in_scope(shown, scope);
        ELSIF EXISTS (SELECT FROM users WHERE name = e.actor AND supply_groups <> '{}' AND NOT supply_groups && scope) THEN
            RETURN false;
        END IF;
        known := groups_of_meter((SELECT pan FROM meters WHERE pan BETWEEN pans AND pans + 9 UNION ALL
                                  SELECT pan FROM meters_seen WHERE pan BETWEEN pans AND pans + 9 UNION ALL
                                  SELECT pan FROM requests WHERE pan BETWEEN pans AND pans + 9 LIMIT 1));
    END IF;
    RETURN coalesce(known <@ scope, EXISTS (SELECT FROM users_in_scope(scope) WHERE name = e.actor));
END $_$;

CREATE FUNCTION is_durable_session() RETURNS boolean
    LANGUAGE sql STABLE
    RETURN (current_setting('synchronous_commit'::text) <> ALL (ARRAY['off'::text, 'local'::text]));

CREATE FUNCTION is_entry_in_scope(entry uuid, scope integer[]) RETURNS boolean
    LANGUAGE plpgsql STABLE
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    AS $$
BEGIN
    IF scope = '{}' THEN
        RETURN true;
    END IF;
    RETURN EXISTS (SELECT FROM requests q, entry_in_scope(q, scope) WHERE q.id = entry);
END $$;

CREATE FUNCTION is_exhausted(c claim, minute integer) RETURNS boolean
    LANGUAGE sql IMMUTABLE
    RETURN (minute > (c).latest);

CREATE FUNCTION is_misdated(c claim, fits_the_clock boolean, swept_until uuid) RETURNS boolean
    LANGUAGE sql IMMUTABLE
    RETURN ((NOT fits_the_clock) OR ((c).id < swept_until));

CREATE FUNCTION is_over_meter_limit(c claim, moment timestamp with time zone) RETURNS boolean
    LANGUAGE sql STABLE
    RETURN (((c).meter_limit IS NOT NULL) AND has_had_tokens((c).pan, (c).user_id, (c).meter_limit, (c).earliest, moment));

CREATE FUNCTION is_overtaken(e ending, named bigint, record_key bigint) RETURNS boolean
    LANGUAGE sql IMMUTABLE
    RETURN CASE WHEN (record_key IS NULL) THEN ((e).is_by_number IS TRUE) ELSE ((((e).is_by_number IS TRUE) OR ((e).needs_same_key IS TRUE)) AND (record_key <> ALL (ARRAY[named, COALESCE(key_of((e).to_meter), named)]))) END;

CREATE FUNCTION is_own_session() RETURNS boolean
    LANGUAGE sql STABLE
    RETURN starts_with(current_setting('application_name'::text), 'stsvend'::text);

CREATE FUNCTION presumed_at(c key_changes, span interval) RETURNS timestamp with time zone
    LANGUAGE sql STABLE
    RETURN CASE WHEN ((c).bought_again_at IS NOT NULL) THEN GREATEST(((c).at + span), (c).bought_again_at) ELSE NULL::timestamp with time zone END;

CREATE FUNCTION is_pending(c key_changes, span interval) RETURNS boolean
    LANGUAGE sql STABLE
    RETURN ((NOT (c).is_confirmed) AND ((presumed_at(c, span) <= now()) IS NOT TRUE));

CREATE FUNCTION is_pruned(c claim, horizon integer) RETURNS boolean
    LANGUAGE sql IMMUTABLE
    RETURN (((c).is_test_key IS NULL) AND ((c).latest IS NOT NULL) AND ((c).earliest < horizon));

CREATE FUNCTION is_recorded(decision text) RETURNS boolean
    LANGUAGE sql IMMUTABLE
    RETURN ((decision IS NULL) OR (decision <> ALL (ARRAY['misdated'::text, 'replay'::text, 'referenced'::text])));

CREATE FUNCTION key_of(ea integer, sgc integer, ti integer, krn integer) RETURNS bigint
    LANGUAGE sql IMMUTABLE
    RETURN ((((ea * (1000000000)::bigint) + (sgc * 1000)) + (ti * 10)) + krn);

CREATE FUNCTION key_of(m meters) RETURNS bigint
    LANGUAGE sql IMMUTABLE
    RETURN key_of(((m).ea)::integer, (m).sgc, ((m).ti)::integer, ((m).krn)::integer);

CREATE FUNCTION key_of(q requests) RETURNS bigint
    LANGUAGE sql IMMUTABLE
    RETURN key_of(((q).ea)::integer, (q).sgc, ((q).ti)::integer, ((q).krn)::integer);

CREATE TABLE meters_seen (
    pan bigint NOT NULL,
    at timestamp with time zone NOT NULL,
    bought_at timestamp with time zone,
    sgc integer NOT NULL,
    krn smallint NOT NULL,
    ti smallint NOT NULL,
    ea smallint NOT NULL,
    tct smallint NOT NULL,
    ken smallint NOT NULL,
    doe smallint NOT NULL,
    allow_3kct boolean NOT NULL
);

CREATE FUNCTION last_group_of(of_pan bigint) RETURNS integer[]
    LANGUAGE sql STABLE
    RETURN COALESCE((SELECT ARRAY[meters.sgc] AS "array" FROM meters WHERE (meters.pan = last_group_of.of_pan)), (SELECT ARRAY[meters_seen.sgc] AS "array" FROM meters_seen WHERE (meters_seen.pan = last_group_of.of_pan)));

CREATE FUNCTION late_requests(before uuid) RETURNS SETOF uuid
    LANGUAGE sql STABLE
    AS $$
    SELECT id FROM (SELECT late FROM positions WHERE late IS NOT NULL AND late[1] < before
                    UNION ALL
                    SELECT ids FROM unplaced WHERE kind = 'request' AND is_own AND NOT is_orphan) AS held, unnest(late) AS id
    WHERE id < before
$$;

CREATE FUNCTION latest_request(of_user integer, message text) RETURNS uuid
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
    RETURN (SELECT id FROM live_requests(of_user, message) ORDER BY at DESC, id DESC LIMIT 1);
END $$;

CREATE FUNCTION leads_to(c key_changes, wanted bigint) RETURNS boolean
    LANGUAGE plpgsql STABLE
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    AS $$
DECLARE
    reached bigint[] := ARRAY[key_of(c.to_meter)];
    later   record;
BEGIN
    FOR later IN SELECT from_key, key_of(to_meter) AS to_key FROM key_changes
                 WHERE pan = c.pan AND (place, request) > (c.place, c.request) AND NOT is_from_ditk
                   AND wanted <> reached[1]
                 ORDER BY place, request
    LOOP
        CONTINUE WHEN later.from_key <> ALL (reached);
        reached := reached || later.to_key;
    END LOOP;
    RETURN (wanted = ANY (reached)) IS TRUE;
END $$;

CREATE FUNCTION listed_sales(of_import integer, first_pan bigint, last_pan bigint) RETURNS TABLE(listed ledger_import_rows, minute integer, effect text, is_clash boolean)
    LANGUAGE sql STABLE
    AS $$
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

CREATE FUNCTION live_requests(of_user integer, message text) RETURNS TABLE(id uuid, at timestamp with time zone)
    LANGUAGE sql STABLE
    AS $$
    SELECT q.id, q.at FROM requests q
    WHERE message_key(q.message_id) = message_key(message) AND q.message_id = message AND q.user_id + 0 = of_user
      AND coalesce(q.operation <> 'issueMeterTestToken', q.call <> 'issueMeterTestToken')
      AND NOT EXISTS (SELECT FROM results r WHERE r.request = q.id AND r.outcome <> 'issued' OFFSET 0)
$$;

CREATE FUNCTION lock_positions() RETURNS void
    LANGUAGE sql
    RETURN pg_advisory_xact_lock(7566451, 16);

CREATE FUNCTION message_key(message_id text) RETURNS bigint
    LANGUAGE sql IMMUTABLE
    RETURN hashtextextended((message_id COLLATE "C"), (0)::bigint);

CREATE FUNCTION misses_since_arrival(c claim) RETURNS SETOF bigint
    LANGUAGE sql STABLE
    AS $$
    SELECT serial FROM misses
    WHERE message_id = c.message_id AND user_id = c.user_id AND serial > c.known_miss
      AND date_part('epoch', at) * 1e6 NOT BETWEEN c.known_since_us AND c.arrived_us OFFSET 0
$$;

CREATE FUNCTION most_delay() RETURNS interval
    LANGUAGE sql IMMUTABLE
    RETURN '00:10:00'::interval;

CREATE FUNCTION most_far_tids() RETURNS integer
    LANGUAGE sql IMMUTABLE
    RETURN 40;

CREATE FUNCTION next_tid(meter bigint, earliest integer, latest integer, paced_after integer, moment timestamp with time zone) RETURNS TABLE(minute integer, run_start integer, newest integer)
    LANGUAGE sql STABLE
    AS $$
    SELECT CASE WHEN newest IS NULL OR latest IS NULL THEN start
                WHEN run_start <= start AND newest % 1440 <> 0 THEN newest + 1
                ELSE free_minute(meter, start) END,
           least(start, run_start), newest
    FROM (SELECT highest.minute AS newest, run_start,
                 CASE WHEN run_start > earliest AND latest IS NOT NULL AND paced_after IS NOT NULL
                      THEN above_forgotten(meter, earliest, paced_after,
                                           greatest(latest, (extract(epoch FROM moment) / 60)::integer + 7 * 1440))
                      ELSE earliest END AS start
          FROM (SELECT) AS one
          LEFT JOIN (SELECT minute, run_start FROM used_tids WHERE pan = meter AND minute >= earliest
                     ORDER BY minute DESC LIMIT 1) AS highest ON true
          OFFSET 0) AS search
    OFFSET 0
$$;

CREATE PROCEDURE note_meters_seen(IN from_id uuid, IN to_the_present boolean, IN most integer, OUT stop_id uuid)
    LANGUAGE plpgsql
    AS $$
DECLARE
    swept_id constant uuid := (SELECT next_id FROM sweep);
    stood_at constant uuid := (SELECT next_id FROM meters_seen_until);
    first_id constant uuid := greatest(from_id, least(stood_at, swept_id));
    end_id   constant uuid := CASE WHEN to_the_present THEN 'ffffffff-ffff-ffff-ffff-ffffffffffff' ELSE swept_id END;
BEGIN
    IF NOT to_the_present AND NOT pg_try_advisory_xact_lock(7566451, 9) THEN
        RETURN;
    END IF;
    SELECT id INTO stop_id FROM requests WHERE id >= first_id AND id < end_id ORDER BY id OFFSET most LIMIT 1;
    INSERT INTO meters_seen AS s
    SELECT DISTINCT ON (q.pan) q.pan, q.at,
           max(q.at) FILTER (WHERE coalesce(q.operation::text, q.call) = 'issueCreditToken') OVER (PARTITION BY q.pan),
           coalesce(f.sgc, q.sgc), coalesce(f.krn, q.krn), coalesce(f.ti, q.ti), coalesce(f.ea, q.ea),
           coalesce(f.tct, q.tct), coalesce(r.to_ken, q.ken, old_argument(q, 'ken'), 255), coalesce(f.doe, 0),
           coalesce(q.allow_3kct, q.arguments LIKE '% allow3Kct=true%', false)
    FROM requests q,
         LATERAL (SELECT outcome, to_ken, coalesce(to_meter, meter) AS card
                  FROM results WHERE request = q.id OFFSET 0) AS r,
         id_record_fields(card) AS f
    WHERE q.id >= first_id AND q.id < coalesce(stop_id, end_id) AND q.pan IS NOT NULL AND r.outcome = 'issued'
      AND (card IS NOT NULL OR q.sgc IS NOT NULL)
    ORDER BY q.pan, q.at DESC, q.id DESC
    ON CONFLICT (pan) DO UPDATE
    SET bought_at = greatest(s.bought_at, excluded.bought_at),
        (at, sgc, krn, ti, ea, tct, ken, doe, allow_3kct) = (
            SELECT (later).at, (later).sgc, (later).krn, (later).ti, (later).ea, (later).tct, (later).ken,
                   (later).doe, (later).allow_3kct
            FROM (SELECT CASE WHEN excluded.at >= s.at THEN ROW(excluded.*)::meters_seen ELSE s END AS later) AS chosen)
    WHERE excluded.at > s.at OR excluded.bought_at > coalesce(s.bought_at, '-infinity');
    UPDATE meters_seen_until SET next_id = least(coalesce(stop_id, end_id), swept_id)
    WHERE next_id = stood_at AND next_id >= first_id AND next_id <> least(coalesce(stop_id, end_id), swept_id);
    COMMIT;
END $$;

CREATE FUNCTION note_numbered() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    INSERT INTO unplaced (kind, is_own, ids)
    SELECT TG_ARGV[0]::entry_kind, is_own_session(), array_agg(id_of_number(id)) FROM written
    HAVING count(*) > 0 AND (is_own_session() OR TG_ARGV[0] = 'record' OR NOT EXISTS (SELECT FROM seal_head)
                             OR TG_ARGV[0] = 'audit' AND min(at) >= now());
    RETURN NULL;
END $$;

CREATE FUNCTION note_older_password() RETURNS trigger
    LANGUAGE plpgsql
    AS $_$
BEGIN
    INSERT INTO password_settings
    VALUES (NEW.id, NEW.actor, NEW.subject, NEW.detail ~ '; approved by \S+ in request \d+$') ON CONFLICT DO NOTHING;
    RETURN NULL;
END $_$;

CREATE FUNCTION note_purchase(q requests, sold_key bigint) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
    UPDATE key_changes
    SET bought_on = coalesce(bought_on, (q.at AT TIME ZONE 'UTC')::date),
        bought_again_at = CASE WHEN bought_on IS NOT NULL THEN q.at END
    WHERE pan = q.pan
      AND request IN (SELECT request FROM key_changes c WHERE counts_for(c, q, sold_key) FOR UPDATE SKIP LOCKED);
END $$;

CREATE FUNCTION note_results() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    INSERT INTO unplaced (kind, is_own, ids)
    SELECT 'request', is_own_session(), array_agg(request) FROM written
    HAVING count(*) > 0 AND (is_own_session() OR NOT EXISTS (SELECT FROM seal_head));
    RETURN NULL;
END $$;

CREATE FUNCTION number_of_id(id uuid) RETURNS bigint
    LANGUAGE sql IMMUTABLE
    RETURN (((('x'::text || encode(substr(uuid_send(id), 9), 'hex'::text)))::bit(64))::bigint # ((1)::bigint << 63));

CREATE FUNCTION old_argument(q requests, name text) RETURNS numeric
    LANGUAGE sql IMMUTABLE
    RETURN CASE WHEN ((q).operation IS NULL) THEN ("substring"((q).arguments, (('^.* '::text || name) || '=(-?[0-9.]+(?:e[-+][0-9]+)?)(?: |$)'::text)))::numeric ELSE NULL::numeric END;

CREATE FUNCTION refuse_old_node() RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
    IF current_setting('application_name') LIKE 'stsvend %' THEN
        RAISE operator_intervention USING MESSAGE = 'Upgrade this node: the schema is newer than it is.';
    END IF;
    RETURN true;
END $$;

CREATE FUNCTION open_requests(text, uuid[], integer[], text[], integer[], boolean[], text[], text[], bigint[], integer[], integer[], boolean[], numeric[], boolean[], numeric[], integer[], text[], boolean[]) RETURNS boolean
    LANGUAGE sql
    RETURN refuse_old_node();

CREATE FUNCTION pending_changes(span interval) RETURNS TABLE(pan bigint, to_key bigint)
    LANGUAGE sql STABLE
    AS $$
    SELECT pan, key_of(to_meter) FROM key_changes c WHERE is_pending(c, span) AND NOT is_from_ditk
$$;

CREATE PROCEDURE place_entries(IN most integer, OUT more boolean)
    LANGUAGE plpgsql
    AS $$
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

CREATE FUNCTION place_past(most integer) RETURNS void
    LANGUAGE plpgsql
    AS $$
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

CREATE FUNCTION place_requests(entries uuid[], is_own boolean, is_past boolean) RETURNS void
    LANGUAGE plpgsql
    AS $$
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

CREATE PROCEDURE probe_ledger(IN node_name text, IN longest interval, IN trial_rows integer, OUT horizon integer, OUT is_behind_sweep boolean, OUT last_miss bigint, OUT clock timestamp with time zone)
    LANGUAGE plpgsql
    AS $$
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

CREATE FUNCTION prune_positions(before timestamp with time zone, most integer) RETURNS boolean
    LANGUAGE plpgsql
    AS $$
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

CREATE TABLE pruning_clock (
    "time" timestamp with time zone
);

CREATE FUNCTION pruning_time() RETURNS timestamp with time zone
    LANGUAGE sql
    RETURN COALESCE((SELECT max(pruning_clock."time") AS max FROM pruning_clock), clock_timestamp());

CREATE PROCEDURE put_meter(IN wanted meters, IN who text, OUT is_done boolean)
    LANGUAGE plpgsql
    AS $$
DECLARE
    was meters;
BEGIN
    SELECT * INTO was FROM meters WHERE pan = wanted.pan FOR UPDATE;
    is_done := coalesce(was.revision, 0) = wanted.revision;
    IF is_done AND was.pan IS NULL THEN
        wanted.revision := 1;
        INSERT INTO meters SELECT wanted.* ON CONFLICT DO NOTHING;
        is_done := FOUND;
        PERFORM set_changes_aside(wanted.pan, NULL, key_of(wanted)) WHERE is_done;
        INSERT INTO audit (actor, action, subject, detail)
        SELECT who, 'meter added', drn_of(wanted.pan), words_of(wanted) WHERE is_done;
    ELSIF is_done AND words_of(was) <> words_of(wanted) THEN
        PERFORM replace_meter(was, wanted, who, NULL);
    END IF;
    COMMIT;
END $$;

CREATE FUNCTION reading_before(of_module text, moment timestamp with time zone) RETURNS SETOF timestamp with time zone
    LANGUAGE sql STABLE
    AS $$
    SELECT at FROM counter_readings WHERE module = of_module AND at < moment AND NOT is_misdated
    ORDER BY at DESC LIMIT 1
$$;

CREATE PROCEDURE record_requests(IN node_name text, IN dated timestamp with time zone, IN most_age interval, IN most_lead interval, IN users integer[], IN users_alone boolean[], IN batch json, OUT decisions text[], OUT minutes integer[], OUT disagreed uuid[], OUT clock timestamp with time zone)
    LANGUAGE plpgsql
    AS $$
DECLARE
    moment     timestamptz;
    done       record;
    over_limit uuid[];
    too_much   uuid[];
    violated   text;
BEGIN
    IF NOT is_durable_session() THEN PERFORM refuse_session(); END IF;
    FOR u IN 1 .. cardinality(users) LOOP
        CONTINUE WHEN CASE WHEN users_alone[u] THEN pg_try_advisory_xact_lock(users[u])
                           ELSE pg_try_advisory_xact_lock_shared(users[u]) END;
        PERFORM CASE WHEN users_alone[u] THEN pg_advisory_xact_lock(users[u])
                     ELSE pg_advisory_xact_lock_shared(users[u]) END;
    END LOOP;
    moment := clock_timestamp();

    LOOP BEGIN
        done := decide_and_write(batch, node_name, moment, dated BETWEEN moment - most_age AND moment + most_lead,
                                 over_limit);
        IF done.referring IS NOT NULL THEN
            PERFORM take_references(done.referring, moment);
        END IF;
        EXIT WHEN done.spending IS NULL;
        too_much := spend_credit(done.spending, (moment AT TIME ZONE 'UTC')::date);
        EXIT WHEN too_much IS NULL;
        over_limit := over_limit || too_much;
        RAISE SQLSTATE 'UNDO0';
    EXCEPTION
        -- All is taken back and decided again: without the requests that are over a limit, or now that another
        -- batch has taken one of the minutes or references.
        WHEN SQLSTATE 'UNDO0' THEN NULL;
        WHEN unique_violation THEN
            GET STACKED DIAGNOSTICS violated = TABLE_NAME;
            IF violated NOT IN ('used_tids', 'meter_references') THEN
                RAISE;
            END IF;
    END; END LOOP;
    IF done.disagreeing IS NOT NULL THEN
        PERFORM count_disagreements(done.disagreeing, moment);
        disagreed := ARRAY(SELECT id FROM unnest(done.disagreeing));
    END IF;
    decisions := done.decisions;
    minutes := done.minutes;
    COMMIT;
    clock := clock_timestamp();
END $$;

CREATE PROCEDURE record_requests(IN node_name text, IN dated timestamp with time zone, IN most_age interval, IN most_lead interval, IN users integer[], IN users_alone boolean[], IN ids uuid[], IN known_misses bigint[], IN known_since_us bigint[], IN arrivals_us bigint[], IN user_ids integer[], IN message_ids text[], IN safe_replays boolean[], IN pans bigint[], IN earliests integer[], IN latests integer[], IN keeps boolean[], IN paced_afters integer[], IN meter_limits bigint[], IN keeps_refusals boolean[], IN credits numeric[], IN currencies boolean[], IN day_limits numeric[], IN modules text[], IN counteds boolean[], IN operations operation[], IN argument_lists text[], IN addresses inet[], IN eas smallint[], IN tcts smallint[], IN sgcs integer[], IN krns smallint[], IN tis smallint[], IN kens smallint[], IN krn_updates boolean[], IN ken_updates boolean[], IN three_tokens boolean[], IN subclasses smallint[], IN amounts numeric[], IN token_times bigint[], IN flag_sets smallint[], IN needs_records_key boolean[], OUT decisions text[], OUT minutes integer[], OUT clock timestamp with time zone)
    LANGUAGE plpgsql
    AS $$
DECLARE
    batch constant json := (
        SELECT json_agg(c) FROM (
            SELECT id, user_id, message_id, address, operation, nullif(replays, false) AS safe_replay,
                   NOT keeps_refusal AS drops_refusal, known_miss, since_us AS known_since_us, arrived_us, earliest,
                   latest, paced_after, is_test_key, module, is_counted, credit, is_currency, day_limit, meter_limit,
                   pan, nullif(needs_same_key IS NULL, false) AS is_by_number, needs_same_key, ea, tct, sgc, krn, ti,
                   ken, allow_krn_update, allow_ken_update, allow_3kct, subclass, amount, token_time, flags, arguments
            FROM unnest(ids, known_misses, known_since_us, arrivals_us, user_ids, message_ids, safe_replays, pans,
                        earliests, latests, keeps, paced_afters, meter_limits, keeps_refusals, credits, currencies,
                        day_limits, modules, counteds, operations, argument_lists, addresses, eas, tcts, sgcs, krns,
                        tis, kens, krn_updates, ken_updates, three_tokens, subclasses, amounts, token_times, flag_sets,
                        needs_records_key)
                 AS sent (id, known_miss, since_us, arrived_us, user_id, message_id, replays, pan, earliest, latest,
                          is_test_key, paced_after, meter_limit, keeps_refusal, credit, is_currency, day_limit, module,
                          is_counted, operation, arguments, address, ea, tct, sgc, krn, ti, ken, allow_krn_update,
                          allow_ken_update, allow_3kct, subclass, amount, token_time, flags, needs_same_key)) AS c);
    unused uuid[];
BEGIN
    CALL record_requests(node_name, dated, most_age, most_lead, users, users_alone, batch, decisions, minutes, unused, clock);
END $$;

CREATE PROCEDURE record_results(IN expected timestamp with time zone, IN most_error interval, IN batch json, OUT overruled uuid[], OUT outdated uuid[])
    LANGUAGE plpgsql
    AS $$
DECLARE
    moment constant timestamptz := CASE WHEN clock_timestamp() BETWEEN expected - most_error AND expected + most_error
                                        THEN clock_timestamp() ELSE expected END;
    present   uuid[];
    known     integer;
    orphans   uuid[];
    to_follow uuid[];
BEGIN
    IF NOT is_durable_session() THEN PERFORM refuse_session(); END IF;
    LOOP BEGIN
        WITH fresh AS (SELECT * FROM json_populate_recordset(NULL::ending, batch)
                       WHERE (request = ANY (present)) IS NOT TRUE),
             written AS (
                 INSERT INTO results (at, signer, request, outcome, module, code, detail, meter, check_value,
                                      key_change, to_meter, to_ken, to_check_value, rollover, token, subclass, field,
                                      tid, is_reserved)
                 SELECT moment, CASE WHEN id_sm IS NOT NULL THEN coalesce(
                                    (SELECT id FROM signers WHERE id_sm = fresh.id_sm), add_signer(id_sm)) END,
                        request, outcome, module, code, detail, meter, check_value, key_change, to_meter, to_ken,
                        to_check_value, rollover, token, subclass, field, tid, is_reserved
                 FROM fresh)
        -- Most sales leave the record and the history as they are, and are done with here.
        SELECT array_agg(request) FILTER (WHERE named IS NULL),
               array_agg(request) FILTER (WHERE to_meter IS NOT NULL OR is_purchase OR is_by_number AND record_key IS NULL
                                             OR record_key <> named)
        INTO orphans, to_follow
        FROM fresh
        LEFT JOIN LATERAL (SELECT coalesce(key_of(q), 0) AS named,
                                  (SELECT key_of(m) FROM meters m
                                   WHERE pan = q.pan AND (is_by_number OR needs_same_key)) AS record_key,
                                  EXISTS (SELECT FROM key_changes c WHERE counts_for(c, q, key_of(q)) OFFSET 0) AS is_purchase
                           FROM requests q WHERE id = request OFFSET 0) AS asked ON true
        WHERE outcome = 'issued';
        EXIT;
    EXCEPTION WHEN unique_violation THEN
        -- A second try after an unknown commit finds its own row. It is written again all the same, since
        -- only a write waits for the standbys.
        known := coalesce(cardinality(present), 0);
        WITH sent AS (SELECT request, outcome FROM json_populate_recordset(NULL::ending, batch)),
             first AS (UPDATE results SET outcome = outcome WHERE request = ANY (ARRAY(SELECT request FROM sent))
                       RETURNING request, outcome)
        SELECT ARRAY(SELECT request FROM first),
               ARRAY(SELECT request FROM (SELECT * FROM first EXCEPT SELECT * FROM sent) AS others)
        INTO present, overruled;
        IF cardinality(present) <= known THEN
            RAISE;
        END IF;
    END; END LOOP;
    IF orphans IS NOT NULL THEN
        PERFORM withhold_orphans(orphans);
        overruled := overruled || orphans;
    END IF;
    IF to_follow IS NOT NULL THEN
        outdated := follow_records(ARRAY(SELECT e FROM json_populate_recordset(NULL::ending, batch) AS e
                                         WHERE request = ANY (to_follow)));
    END IF;
    COMMIT;
END $$;

CREATE PROCEDURE record_results(IN expected timestamp with time zone, IN most_error interval, IN id_sms text[], IN ids uuid[], IN outcomes outcome[], IN modules text[], IN codes text[], IN details text[], IN signer_places integer[], IN meters text[], IN check_values text[], IN key_changes text[], IN to_meters text[], IN to_kens smallint[], IN to_check_values text[], IN rollovers boolean[], IN tokens text[], IN subclasses smallint[], IN fields integer[], IN tids integer[], IN reserveds boolean[], IN from_meters text[], IN by_numbers boolean[], OUT overruled uuid[], OUT outdated uuid[])
    LANGUAGE plpgsql
    AS $$
DECLARE
    batch constant json := (
        SELECT json_agg(e) FROM (
            SELECT *, id_sms[signer_place] AS id_sm
            FROM unnest(ids, outcomes, modules, codes, details, signer_places, meters, check_values, key_changes,
                        to_meters, to_kens, to_check_values, rollovers, tokens, subclasses, fields, tids, reserveds,
                        from_meters, by_numbers)
                 AS sent (request, outcome, module, code, detail, signer_place, meter, check_value, key_change,
                          to_meter, to_ken, to_check_value, rollover, token, subclass, field, tid, is_reserved,
                          from_meter, is_by_number)) AS e);
BEGIN
    CALL record_results(expected, most_error, batch, overruled, outdated);
END $$;

CREATE TABLE meter_references (
    pan bigint NOT NULL,
    at timestamp with time zone NOT NULL,
    request uuid,
    reference text NOT NULL COLLATE pg_catalog."C"
);

CREATE FUNCTION reference_holder(of_pan bigint, named text) RETURNS SETOF meter_references
    LANGUAGE sql STABLE
    AS $$
    SELECT * FROM meter_references h
    WHERE reference = named AND pan = of_pan
      AND NOT EXISTS (SELECT FROM results r WHERE r.request = h.request AND r.outcome <> 'issued' OFFSET 0)
$$;

CREATE FUNCTION refund() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    INSERT INTO spending
    SELECT user_id, (at AT TIME ZONE 'UTC')::date, is_currency, -spent
    FROM requests WHERE id = NEW.request AND spent IS NOT NULL;
    RETURN NULL;
END $$;

CREATE FUNCTION refuse_session() RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
    RAISE SQLSTATE '57ST2' USING MESSAGE = 'This session has lost its settings. Is there a pooler?';
END $$;

CREATE PROCEDURE repair_horizon(IN moment timestamp with time zone, IN most integer, OUT more boolean, OUT repaired_to integer)
    LANGUAGE plpgsql
    AS $$
DECLARE
    this_minute constant integer := extract(epoch FROM moment)::bigint / 60;
    horizon              tid_horizon;
    lost_until           timestamptz;
    stop_id              uuid;
BEGIN
    more := false;
    SELECT * INTO horizon FROM tid_horizon
    WHERE pruned_before IS NULL AND moved_at > greatest(clock_timestamp(), (SELECT time FROM pruning_clock)) + '1 hour'
    FOR UPDATE;
    IF FOUND THEN
        IF horizon.repair_minute IS NULL THEN
            IF NOT EXISTS (SELECT FROM used_tids WHERE minute <= this_minute AND keep IS NULL) THEN
                SELECT max(hour) + interval '1 hour' INTO lost_until
                FROM (SELECT hour, sum(charged) AS charged FROM hourly_totals
                      WHERE hour <= moment AND hour <= coalesce((SELECT at FROM requests ORDER BY id LIMIT 1), moment)
                      GROUP BY hour) AS t
                WHERE charged > (SELECT coalesce(sum(charged), 0)
                                 FROM totals_between(first_id_at(t.hour - interval '1 minute'),
                                                     first_id_at(t.hour + interval '61 minutes')) AS held
                                 WHERE held.hour = t.hour);
            END IF;
            horizon.repair_minute := least(horizon.minute, greatest(
                this_minute - 8 * 1440, extract(epoch FROM lost_until)::bigint / 60 + 7 * 1440));
            -- Version 0.1.0 set it whole days before `moved_at`. Any other near one is a fence after a restore.
            IF (floor(extract(epoch FROM horizon.moved_at) / 60) - horizon.minute + 1) % 1440 > 2
               AND horizon.minute < this_minute + 8 * 1440 THEN
                horizon.repair_minute := horizon.minute;
            END IF;
            horizon.repair_next_id := first_id_at(moment - interval '15 days');
        END IF;
        SELECT id INTO stop_id FROM requests WHERE id >= horizon.repair_next_id ORDER BY id OFFSET most LIMIT 1;
        more := FOUND;
        INSERT INTO used_tids
        SELECT DISTINCT pan, minute, minute
        FROM (SELECT pan, minute FROM requests WHERE id >= horizon.repair_next_id ORDER BY id LIMIT most) AS step
        WHERE minute >= horizon.repair_minute
        ORDER BY 1, 2 ON CONFLICT DO NOTHING;
        IF more THEN
            UPDATE tid_horizon SET repair_minute = horizon.repair_minute, repair_next_id = stop_id;
        ELSE
            repaired_to := horizon.repair_minute;
            UPDATE tid_horizon SET minute = repaired_to, moved_at = moment, repair_minute = NULL, repair_next_id = NULL;
        END IF;
    END IF;
    COMMIT;
END $$;

CREATE FUNCTION replace_meter(was meters, wanted meters, who text, remark text) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
    UPDATE meters
    SET (changed_at, revision, sgc, krn, ti, ea, tct, ken, doe, allow_krn_update, allow_ken_update, allow_3kct) =
        (now(), revision + 1, wanted.sgc, wanted.krn, wanted.ti, wanted.ea, wanted.tct, wanted.ken, wanted.doe,
         wanted.allow_krn_update, wanted.allow_ken_update, wanted.allow_3kct)
    WHERE pan = was.pan;
    IF key_of(was) <> key_of(wanted) THEN
        PERFORM set_changes_aside(was.pan, key_of(was), key_of(wanted));
        DELETE FROM meter_disagreements WHERE pan = was.pan;
    END IF;
    INSERT INTO audit (actor, action, subject, detail)
    VALUES (who, 'meter changed', drn_of(was.pan), concat(words_of(wanted), '; was ', words_of(was), '; ' || remark));
END $$;

CREATE FUNCTION requests_to_replay(c claim) RETURNS SETOF uuid
    LANGUAGE sql STABLE
    AS $$
    SELECT id FROM live_requests(c.user_id, c.message_id)
$$;

CREATE FUNCTION rewind_sales_totals() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
DECLARE
    stood_at uuid;
BEGIN
    SELECT next_id INTO stood_at FROM sales_cursor WHERE next_id > NEW.next_id FOR UPDATE;
    IF FOUND THEN
        MERGE INTO sales_totals t USING sales_totals_between(NEW.next_id, stood_at) AS held
        ON (t.minutes, t.starts, t.user_id, t.sgc, t.operation, t.subclass, t.purpose)
           = (held.minutes, held.starts, held.user_id, held.sgc, held.operation, held.subclass, held.purpose)
        WHEN MATCHED AND t.sales <= held.sales THEN DELETE
        WHEN MATCHED THEN UPDATE SET sales = t.sales - held.sales, units = t.units - held.units;
        UPDATE sales_cursor SET next_id = NEW.next_id;
    END IF;
    RETURN NULL;
END $$;

CREATE PROCEDURE rewind_sweep(IN moment timestamp with time zone, IN lag interval, OUT was_rewound boolean)
    LANGUAGE plpgsql
    AS $$
DECLARE
    stood_at uuid;
    start    timestamptz;
BEGIN
    SELECT next_id INTO stood_at FROM sweep WHERE next_id > first_id_at(clock_timestamp() - lag / 2) FOR UPDATE;
    was_rewound := FOUND;
    IF FOUND THEN
        start := coalesce((SELECT max(hour) FROM hourly_totals WHERE hour <= moment - lag),
                          date_trunc('hour', least(moment - lag, (SELECT at FROM requests ORDER BY id LIMIT 1)), 'UTC'));
        UPDATE hourly_totals t
        SET issued = greatest(t.issued - held.issued, 0), charged = greatest(t.charged - held.charged, 0),
            refused = greatest(t.refused - held.refused, 0)
        FROM (SELECT c.hour, c.module, sum(c.issued) AS issued, sum(c.charged) AS charged, sum(c.refused) AS refused
              FROM (SELECT DISTINCT h FROM hourly_totals, generate_series(hour - interval '1 hour', hour, '1 hour') AS h
                    WHERE hour >= start AND h >= start) AS hours,
                   totals_between(first_id_at(h), least(first_id_at(h + interval '1 hour'), stood_at)) AS c
              GROUP BY 1, 2) AS held
        WHERE (t.hour, t.module) = (held.hour, held.module);
        DELETE FROM hourly_totals WHERE hour >= start AND issued = 0 AND refused = 0;
        UPDATE sweep SET next_id = first_id_at(start);

        SELECT next_id INTO stood_at FROM tally FOR UPDATE;
        UPDATE counter_readings r SET charged_after = greatest(charged_after - certain.count, 0)
        FROM (SELECT module, (SELECT * FROM reading_before(c.module, c.began_at)) AS at, count(*)
              FROM (SELECT * FROM charges_between(first_id_at(start), stood_at)
                    EXCEPT ALL SELECT * FROM doubtful_charges) AS c
              GROUP BY 1, 2) AS certain
        WHERE (r.module, r.at) = (certain.module, certain.at);
        DELETE FROM doubtful_charges WHERE id >= first_id_at(start);
        UPDATE tally SET next_id = least(next_id, first_id_at(start));
    END IF;
    COMMIT;
END $$;

CREATE PROCEDURE rule_out(IN of_user integer, IN message text, IN not_before timestamp with time zone, IN agreed timestamp with time zone, OUT found_id uuid)
    LANGUAGE plpgsql
    AS $$
BEGIN
    IF NOT is_durable_session() THEN PERFORM refuse_session(); END IF;
    INSERT INTO misses VALUES (of_user, message, greatest(clock_timestamp(), not_before, agreed));
    COMMIT;
    PERFORM pg_advisory_xact_lock(of_user);
    COMMIT;
    found_id := latest_request(of_user, message);
END $$;

CREATE TABLE sales_totals (
    starts timestamp with time zone NOT NULL,
    sales bigint NOT NULL,
    user_id integer NOT NULL,
    sgc integer NOT NULL,
    operation operation NOT NULL,
    subclass smallint NOT NULL,
    minutes smallint NOT NULL,
    units numeric NOT NULL,
    purpose text DEFAULT 'sale'::text NOT NULL
)
WITH (fillfactor='90');

CREATE FUNCTION sales_totals_between(first_id uuid, next_id uuid) RETURNS SETOF sales_totals
    LANGUAGE sql STABLE
    AS $$
    SELECT date_bin(make_interval(mins => minutes), quarter, 'epoch'), sum(sales)::bigint, user_id, sgc, operation,
           subclass, minutes, sum(units), purpose
    FROM (SELECT date_bin('15 minutes', at, 'epoch') AS quarter, user_id, sgc, operation, subclass, purpose,
                 count(*) AS sales, sum(units) AS units
          FROM booked_sales WHERE id >= first_id AND id < next_id GROUP BY 1, 2, 3, 4, 5, 6) AS quarters,
         unnest('{15,180,1440}'::smallint[]) AS minutes
    GROUP BY 7, 1, 3, 4, 5, 6, 9
$$;

CREATE FUNCTION set_changes_aside(of_pan bigint, old_key bigint, new_key bigint) RETURNS void
    LANGUAGE plpgsql
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    AS $$
DECLARE
    onward  key_changes;
    way     bigint[];
    is_undo boolean;
BEGIN
    IF NOT EXISTS (SELECT FROM key_changes WHERE pan = of_pan) THEN
        RETURN;
    END IF;
    onward := change_since(of_pan, new_key);
    way := new_key || ARRAY(SELECT from_key FROM key_changes c WHERE pan = of_pan AND leads_to(c, new_key));
    is_undo := EXISTS (SELECT FROM key_changes c WHERE pan = of_pan AND was_set_aside AND leads_to(c, new_key));
    UPDATE key_changes c
    SET is_undone = CASE WHEN ARRAY[from_key, key_of(to_meter)] && way THEN NOT leads_to(c, new_key) ELSE is_undone END,
        was_set_aside = NOT leads_to(c, new_key)
                        AND (was_set_aside OR request = onward.request
                             OR key_of(to_meter) = old_key AND (from_key = ANY (way) OR NOT is_undo)) IS TRUE
    WHERE pan = of_pan;
END $$;

CREATE PROCEDURE settle(IN first_id uuid, IN last_id uuid, IN moment timestamp with time zone, OUT settled bigint)
    LANGUAGE plpgsql
    AS $$
BEGIN
    INSERT INTO results (request, outcome, module)
    SELECT q.id, 'abandoned',
           coalesce((SELECT next_module FROM handovers WHERE request = q.id ORDER BY attempt DESC LIMIT 1), q.module)
    FROM requests q
    WHERE q.id BETWEEN first_id AND last_id
      AND NOT EXISTS (SELECT FROM results r WHERE r.request = q.id OFFSET 0)
      AND CASE WHEN q.operation IS NULL
               -- A node of version 0.1.0 has no row in `nodes`, and gives a request two minutes.
               THEN q.at < moment - interval '2 minutes'
                    OR NOT EXISTS (SELECT FROM pg_stat_get_activity(NULL) WHERE application_name = q.node)
               ELSE coalesce(q.at < moment - (SELECT longest_request FROM living_nodes WHERE name = q.node),
                             -- After a restart the nodes need a moment to connect again.
                             now() - pg_postmaster_start_time() NOT BETWEEN '0' AND '2 seconds') END
    ORDER BY q.id
    ON CONFLICT DO NOTHING;
    GET DIAGNOSTICS settled = ROW_COUNT;
    COMMIT;
END $$;

CREATE PROCEDURE settle_step(IN first_id uuid, IN end_id uuid, IN most integer, IN moment timestamp with time zone, OUT stop_id uuid)
    LANGUAGE plpgsql
    AS $$
DECLARE
    settled bigint;
BEGIN
    stop_id := coalesce((SELECT id FROM requests WHERE id >= first_id AND id < end_id ORDER BY id
                         OFFSET most LIMIT 1), end_id);
    CALL settle(first_id, stop_id, moment, settled);
    stop_id := least(stop_id, (
        SELECT id FROM requests q WHERE id >= first_id AND id < stop_id
          AND NOT EXISTS (SELECT FROM results WHERE request = q.id OFFSET 0)
        ORDER BY id LIMIT 1));
END $$;

CREATE FUNCTION spend(of_user integer, on_day date, in_currency boolean, more numeric) RETURNS numeric
    LANGUAGE plpgsql
    AS $$
DECLARE
    total  numeric;
    places tid[];
BEGIN
    SELECT coalesce(sum(amount), 0) + more, array_agg(ctid) INTO total, places
    FROM spending WHERE user_id = of_user AND day = on_day AND is_currency = in_currency;
    IF places IS NULL THEN
        INSERT INTO spending VALUES (of_user, on_day, in_currency, total);
    ELSE
        UPDATE spending SET amount = total WHERE ctid = places[1];
    END IF;
    IF cardinality(places) > 1 THEN
        DELETE FROM spending WHERE ctid = ANY (places[2:]);
    END IF;
    RETURN total;
END $$;

CREATE FUNCTION spend_batch(on_day date, ids uuid[], decisions text[], user_ids integer[], currencies boolean[], credits numeric[], day_limits numeric[]) RETURNS integer[]
    LANGUAGE sql
    AS $$
    SELECT ARRAY(SELECT array_position(ids, id) FROM unnest(spend_credit(ARRAY(
        SELECT json_populate_record(NULL::claim, to_json(sent))
        FROM unnest(ids, decisions, user_ids, currencies, credits, day_limits)
             AS sent (id, decision, user_id, is_currency, credit, day_limit)
        WHERE decision IS NULL AND day_limit IS NOT NULL), on_day)) AS id)
$$;

CREATE FUNCTION spend_credit(claims claim[], on_day date) RETURNS uuid[]
    LANGUAGE plpgsql
    AS $$
DECLARE
    budget     record;
    total      numeric;
    each_claim claim;
    over_limit uuid[];
BEGIN
    FOR budget IN SELECT user_id, is_currency IS TRUE AS in_currency, sum(credit) AS credit,
                         min(day_limit) AS day_limit, array_agg(c) AS claims
                  FROM unnest(claims) AS c
                  -- A request that was held up on its way may have been refused already, so no refund will come.
                  WHERE NOT EXISTS (SELECT FROM results WHERE request = c.id OFFSET 0)
                  GROUP BY 1, 2
    LOOP
        total := spend(budget.user_id, on_day, budget.in_currency, budget.credit);
        CONTINUE WHEN total <= budget.day_limit;
        total := total - budget.credit;
        FOREACH each_claim IN ARRAY budget.claims LOOP
            IF total + each_claim.credit > each_claim.day_limit THEN
                over_limit := over_limit || each_claim.id;
            ELSE
                total := total + each_claim.credit;
            END IF;
        END LOOP;
    END LOOP;
    RETURN over_limit;
END $$;

CREATE FUNCTION standing_request(of_user integer, message text) RETURNS uuid
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
    PERFORM refuse_old_node();
    RETURN latest_request(of_user, message);
END $$;

CREATE FUNCTION take_back_results(of_requests uuid[]) RETURNS SETOF results
    LANGUAGE plpgsql
    AS $$
BEGIN
    UPDATE unplaced SET ids = ARRAY(SELECT id FROM unnest(ids) AS id WHERE id <> ALL (of_requests))
    WHERE ids && of_requests;
    RETURN QUERY DELETE FROM results WHERE request = ANY (of_requests) RETURNING *;
END $$;

CREATE FUNCTION take_references(claims claim[], moment timestamp with time zone) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
    c claim;
BEGIN
    FOR c IN SELECT * FROM unnest(claims) ORDER BY pan, reference COLLATE "C" LOOP
        DELETE FROM meter_references h
        WHERE reference = c.reference AND pan = c.pan
          AND EXISTS (SELECT FROM results r WHERE r.request = h.request AND r.outcome <> 'issued' OFFSET 0);
        INSERT INTO meter_references VALUES (c.pan, greatest(moment, pruning_time()), c.id, c.reference);
    END LOOP;
END $$;

CREATE FUNCTION time_of_id(id uuid) RETURNS timestamp with time zone
    LANGUAGE sql IMMUTABLE
    RETURN to_timestamp((((((('x'::text || "left"(replace((id)::text, '-'::text, ''::text), 12)))::bit(48))::bigint)::numeric / 1000.0))::double precision);

CREATE TABLE hourly_totals (
    hour timestamp with time zone NOT NULL,
    module text NOT NULL,
    issued bigint NOT NULL,
    charged bigint NOT NULL,
    refused bigint NOT NULL
);

CREATE FUNCTION totals_between(first_id uuid, next_id uuid) RETURNS SETOF hourly_totals
    LANGUAGE sql STABLE
    AS $$
    SELECT * FROM totals_in_scope(first_id, next_id, '{}')
$$;

CREATE FUNCTION totals_in_scope(first_id uuid, next_id uuid, scope integer[]) RETURNS SETOF hourly_totals
    LANGUAGE sql STABLE
    AS $$
    SELECT date_trunc('hour', q.at, 'UTC'), coalesce(r.module, ''), count(*) FILTER (WHERE r.outcome = 'issued'),
           count(*) FILTER (WHERE q.is_counted AND r.outcome IN ('issued', 'withheld')),
           count(*) FILTER (WHERE r.outcome <> 'issued')
    FROM requests q, LATERAL (SELECT outcome, module FROM results WHERE request = q.id OFFSET 0) AS r
    WHERE q.id >= first_id AND q.id < next_id AND (scope = '{}' OR EXISTS (SELECT FROM entry_in_scope(q, scope)))
    GROUP BY 1, 2
$$;

CREATE TABLE users (
    id integer NOT NULL,
    name text NOT NULL,
    password_hash text NOT NULL,
    revision integer DEFAULT 1 NOT NULL,
    epoch integer DEFAULT 1 NOT NULL,
    roles text[] NOT NULL,
    disabled boolean DEFAULT false NOT NULL,
    safe_replay boolean DEFAULT false NOT NULL,
    supply_groups integer[] DEFAULT '{}'::integer[] NOT NULL,
    units_per_token bigint,
    units_per_day bigint,
    currency_per_token bigint,
    currency_per_day bigint,
    tokens_per_meter bigint,
    calls_per_minute bigint
);

CREATE FUNCTION users_in_scope(scope integer[]) RETURNS SETOF users
    LANGUAGE sql STABLE
    AS $$
    SELECT * FROM users WHERE supply_groups <> '{}' AND supply_groups <@ scope
$$;

CREATE VIEW booked_sales AS
 SELECT q.id,
    q.at,
    q.user_id,
    COALESCE(f.sgc, q.sgc, '-1'::integer) AS sgc,
    COALESCE(q.operation, (q.call)::operation) AS operation,
    (COALESCE((r.subclass)::integer, '-1'::integer))::smallint AS subclass,
        CASE
            WHEN ((COALESCE(q.operation, (q.call)::operation) <> 'issueCreditToken'::operation) OR (r.field IS NULL)) THEN (0)::numeric
            WHEN (r.field < 16384) THEN (r.field)::numeric
            ELSE (((1 - (2 * (r.field >> 19))))::numeric * ((((r.field & 16383))::numeric * (rpad('1'::text, (1 + ((r.field >> 14) & 31)), '0'::text))::numeric) + ((16384)::numeric * (rpad('0'::text, (1 + ((r.field >> 14) & 31)), '1'::text))::numeric)))
        END AS units,
    ((q.call IS NOT NULL) AND (abs(((((('x'::text || "left"(replace((q.id)::text, '-'::text, ''::text), 12)))::bit(48))::bigint)::double precision - ((1000)::double precision * date_part('epoch'::text, (q.at AT TIME ZONE 'UTC'::text))))) > (59000)::double precision)) AS is_misdated,
    COALESCE(q.purpose, 'sale'::text) AS purpose,
    q.reference,
    q.pan,
    r.tid,
    r.is_reserved
   FROM requests q,
    LATERAL ( SELECT results.outcome,
            results.meter,
            results.to_meter,
            results.subclass,
            results.field,
            results.tid,
            results.is_reserved
           FROM results
          WHERE (results.request = q.id)
         OFFSET 0) r,
    LATERAL id_record_fields(COALESCE(r.to_meter, r.meter)) f(pan, doe, tct, ea, sgc, ti, krn)
  WHERE (r.outcome = 'issued'::outcome);

CREATE FUNCTION void_reserved(sale booked_sales, moment timestamp with time zone) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
    counted constant boolean := EXISTS (SELECT FROM reserved_tokens WHERE (pan, tid, request) = (sale.pan, sale.tid, sale.id));
    freed            deductions;
BEGIN
    SELECT * INTO freed FROM deductions d
    WHERE why = 'repeat' AND (pan, tid) = (sale.pan, sale.tid) AND (counted OR request = sale.id)
      AND NOT EXISTS (SELECT FROM deductions WHERE request = d.request AND sales < 0)
    ORDER BY id LIMIT 1;
    IF FOUND THEN
        INSERT INTO deductions (counts_at, why, sales, request, pan, tid, user_id, sgc, operation, subclass, purpose, units)
        VALUES (moment, 'repeat', -1, freed.request, freed.pan, freed.tid, freed.user_id, freed.sgc, freed.operation,
                freed.subclass, freed.purpose, -freed.units);
        UPDATE reserved_tokens SET request = freed.request WHERE counted AND (pan, tid) = (sale.pan, sale.tid);
    ELSE
        DELETE FROM reserved_tokens WHERE counted AND (pan, tid) = (sale.pan, sale.tid);
    END IF;
END $$;

CREATE PROCEDURE void_sale(IN of_request uuid, IN who text, IN why text, IN replaced_by uuid, IN told text, OUT is_done boolean)
    LANGUAGE plpgsql
    AS $$
DECLARE
    sale   booked_sales;
    moment timestamptz;
BEGIN
    PERFORM lock_positions();
    moment := clock_timestamp();
    SELECT * INTO sale FROM booked_sales WHERE id = of_request;
    is_done := FOUND AND NOT EXISTS (SELECT FROM deductions d WHERE request = of_request AND d.why = 'void');
    IF is_done THEN
        PERFORM deduct(of_request, 'void', moment, who, why, replaced_by);
        PERFORM void_reserved(sale, moment) WHERE sale.is_reserved;
        INSERT INTO audit (actor, action, subject, detail) VALUES (who, 'sale voided', coalesce(drn_of(sale.pan), 'ledger'), told);
    END IF;
    COMMIT;
END $$;

CREATE FUNCTION was_pruned(entry uuid, at timestamp with time zone, oldest uuid) RETURNS boolean
    LANGUAGE sql STABLE
    RETURN ((entry < COALESCE(oldest, first_id_at(now()))) AND (at < (now() - '1 day'::interval)) AND (EXISTS (SELECT FROM sales_totals WHERE ((sales_totals.minutes = 15) AND (sales_totals.starts = date_bin('00:15:00'::interval, was_pruned.at, '1970-01-01 00:00:00+00'::timestamp with time zone))))));

CREATE FUNCTION withhold_orphans(ids uuid[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
    INSERT INTO results (request, at, outcome, module, code, detail)
    SELECT request, at, 'withheld', module, 'EService', 'The database had lost the request.' FROM take_back_results(ids);
END $$;

CREATE FUNCTION words_of(m meters) RETURNS text
    LANGUAGE sql STABLE
    RETURN concat('ea=', (m).ea, ' tct=', (m).tct, ' sgc=', (m).sgc, ' krn=', (m).krn, ' ti=', (m).ti, ' ken=', (m).ken, (' doe='::text || lpad((NULLIF((m).doe, 0))::text, 4, '0'::text)), (' allowKrnUpdate='::text || NULLIF((m).allow_krn_update, true)), (' allowKenUpdate='::text || NULLIF((m).allow_ken_update, true)), (' allow3Kct='::text || NULLIF((m).allow_3kct, false)));

CREATE TABLE access_tokens (
    sha256 bytea NOT NULL,
    user_id integer NOT NULL,
    epoch integer NOT NULL,
    expires_at timestamp with time zone NOT NULL
);

CREATE TABLE approval_facts (
    approval bigint NOT NULL,
    format smallint DEFAULT 1 NOT NULL,
    facts text,
    supply_groups integer[]
);

CREATE TABLE approval_nodes (
    name text NOT NULL
);

CREATE TABLE approvals (
    id bigint NOT NULL,
    format smallint DEFAULT 1 NOT NULL,
    kind text NOT NULL,
    arguments text,
    title text NOT NULL,
    effects text NOT NULL,
    requester text NOT NULL,
    requester_epoch integer NOT NULL,
    requested_at timestamp with time zone DEFAULT now() NOT NULL,
    expires_at timestamp with time zone NOT NULL,
    state text DEFAULT 'pending'::text NOT NULL,
    decided_by text,
    decided_at timestamp with time zone,
    reason text DEFAULT ''::text NOT NULL,
    result text,
    CONSTRAINT approvals_state_check CHECK ((state = ANY (ARRAY['pending'::text, 'approved'::text, 'done'::text, 'failed'::text, 'rejected'::text, 'withdrawn'::text, 'expired'::text, 'outdated'::text])))
);

ALTER TABLE approvals ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME approvals_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE audit_changes (
    entry bigint NOT NULL,
    format smallint DEFAULT 1 NOT NULL,
    changes text NOT NULL
);

ALTER TABLE audit ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME audit_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE VIEW counted_sales AS
 SELECT q.id,
    q.at,
    q.user_id,
    q.sgc,
    q.operation,
    q.subclass,
    q.units,
    q.is_misdated
   FROM booked_sales q;

CREATE TABLE deductions (
    id bigint NOT NULL,
    at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    counts_at timestamp with time zone NOT NULL,
    why text NOT NULL,
    sales smallint NOT NULL,
    request uuid NOT NULL,
    pan bigint,
    tid integer,
    user_id integer NOT NULL,
    sgc integer NOT NULL,
    operation operation NOT NULL,
    subclass smallint NOT NULL,
    purpose text NOT NULL,
    units numeric NOT NULL,
    reference text,
    actor text,
    reason text,
    replacement uuid
);

ALTER TABLE deductions ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME deductions_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE doubtful_charges (
    id uuid,
    message_id text COLLATE pg_catalog."C",
    began_at timestamp with time zone,
    ended_at timestamp with time zone,
    outcome outcome,
    module text
);

CREATE VIEW ledger AS
 SELECT q.id,
    q.at,
    u.name AS user_name,
    q.user_id,
    q.message_id,
    COALESCE(q.call, (q.operation)::text) AS call,
    arguments_of(q.*) AS arguments,
    q.pan,
        CASE
            WHEN (q.operation IS NULL) THEN q.node
            ELSE ('stsvend '::text || q.node)
        END AS node,
    r.outcome,
    r.module,
    r.code,
    r.detail,
    COALESCE(r.id_sm, s.id_sm) AS id_sm,
    COALESCE(r.meter,
        CASE
            WHEN (r.signer IS NOT NULL) THEN id_record_of(q.*)
            ELSE NULL::text
        END) AS meter,
    r.check_value,
    r.key_change,
    r.to_meter,
    r.to_ken,
    r.to_check_value,
    r.rollover,
    r.token,
    r.subclass,
    r.field,
    r.tid,
    r.is_reserved,
        CASE
            WHEN (r.request IS NOT NULL) THEN COALESCE(r.repeats, 0)
            ELSE NULL::integer
        END AS repeats
   FROM (((requests q
     JOIN users u ON ((u.id = q.user_id)))
     LEFT JOIN results r ON ((r.request = q.id)))
     LEFT JOIN signers s ON ((s.id = r.signer)));

CREATE VIEW entries AS
 SELECT COALESCE(q.purpose, 'sale'::text) AS purpose,
    q.reference,
    v.at AS voided_at,
    v.actor AS voided_by,
    v.reason AS void_reason,
    v.replacement,
    (l.is_reserved AND (( SELECT (sum(deductions.sales) > 0)
           FROM deductions
          WHERE ((deductions.request = l.id) AND (deductions.why = 'repeat'::text))) IS TRUE)) AS is_repeat,
    l.id,
    l.at,
    l.user_name,
    l.user_id,
    l.message_id,
    l.call,
    l.arguments,
    l.pan,
    l.node,
    l.outcome,
    l.module,
    l.code,
    l.detail,
    l.id_sm,
    l.meter,
    l.check_value,
    l.key_change,
    l.to_meter,
    l.to_ken,
    l.to_check_value,
    l.rollover,
    l.token,
    l.subclass,
    l.field,
    l.tid,
    l.is_reserved,
    l.repeats
   FROM ((ledger l
     JOIN requests q ON ((q.id = l.id)))
     LEFT JOIN deductions v ON (((v.request = l.id) AND (v.why = 'void'::text))));

CREATE TABLE imported_sales (
    pan bigint NOT NULL,
    at timestamp with time zone NOT NULL,
    key bigint NOT NULL,
    import integer NOT NULL,
    minute integer NOT NULL,
    operation operation,
    subclass smallint,
    is_exact boolean NOT NULL,
    units numeric,
    token text NOT NULL COLLATE pg_catalog."C",
    purpose text
);

CREATE VIEW imported_tokens AS
 SELECT imported_sales.pan,
    imported_sales.at,
    imported_sales.minute,
    imported_sales.is_exact,
    imported_sales.token,
    imported_sales.operation,
    imported_sales.subclass,
    COALESCE(imported_sales.purpose, 'sale'::text) AS purpose,
    imported_sales.units,
    imported_sales.import,
    ( SELECT ledger_imports.source
           FROM ledger_imports
          WHERE (ledger_imports.id = imported_sales.import)) AS source,
    (imported_sales.key / 1000000000) AS ea,
    (((imported_sales.key / 1000) % (1000000)::bigint))::integer AS sgc,
    ((imported_sales.key / 10) % (100)::bigint) AS ti,
    (imported_sales.key % (10)::bigint) AS krn,
    2 AS tct,
    0 AS doe
   FROM imported_sales;

CREATE TABLE key_history_gap (
    next_id uuid NOT NULL,
    last_id uuid NOT NULL
);

CREATE TABLE key_loads (
    module text NOT NULL,
    slot text NOT NULL,
    stamp text NOT NULL,
    file text NOT NULL,
    loaded_by text NOT NULL,
    node text NOT NULL,
    began_at timestamp with time zone DEFAULT now() NOT NULL,
    is_pending boolean DEFAULT true NOT NULL,
    chosen text[] DEFAULT '{}'::text[] NOT NULL,
    in_use text[] DEFAULT '{}'::text[] NOT NULL,
    is_held boolean DEFAULT false NOT NULL
);

CREATE TABLE key_requests (
    module text NOT NULL,
    slot text NOT NULL,
    record text NOT NULL,
    requested_by text NOT NULL
);

CREATE TABLE trusted_kmcs (
    name text NOT NULL,
    public_key text NOT NULL,
    expires_at timestamp with time zone NOT NULL,
    trusted_by text NOT NULL,
    trusted_at timestamp with time zone DEFAULT now() NOT NULL
);

CREATE VIEW kmcs AS
 SELECT trusted_kmcs.name,
    trusted_kmcs.public_key,
    trusted_kmcs.expires_at,
    trusted_kmcs.trusted_by,
    trusted_kmcs.trusted_at
   FROM trusted_kmcs
  WHERE refuse_old_node();

ALTER TABLE ledger_imports ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME ledger_imports_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE nodes (
    name text NOT NULL,
    beats bigint DEFAULT 1 NOT NULL,
    longest_request interval NOT NULL
);

CREATE VIEW living_nodes AS
 SELECT nodes.name,
    nodes.beats,
    nodes.longest_request
   FROM nodes
  WHERE (('stsvend '::text || nodes.name) IN ( SELECT pg_stat_get_activity.application_name
           FROM pg_stat_get_activity(NULL::integer) pg_stat_get_activity(datid, pid, usesysid, application_name, state, query, wait_event_type, wait_event, xact_start, query_start, backend_start, state_change, client_addr, client_hostname, client_port, backend_xid, backend_xmin, backend_type, ssl, sslversion, sslcipher, sslbits, ssl_client_dn, ssl_client_serial, ssl_issuer_dn, gss_auth, gss_princ, gss_enc, leader_pid, query_id)));

CREATE TABLE meter_disagreements (
    pan bigint NOT NULL,
    calls bigint NOT NULL,
    at timestamp with time zone NOT NULL,
    user_id integer NOT NULL,
    sgc integer NOT NULL,
    krn smallint NOT NULL,
    ti smallint NOT NULL,
    ea smallint NOT NULL
);

CREATE VIEW meter_draft_effects AS
 SELECT d.draft,
    d.pan,
    d.list_row,
    record.m AS was,
    moved_on.wanted,
        CASE
            WHEN (((history.since).pan IS NOT NULL) AND ((d.list_row IS NOT NULL) OR (key_of(moved_on.wanted) = key_of(record.m)))) THEN 'outdated'::text
            WHEN (held.pan IS NULL) THEN 'added'::text
            WHEN (moved_on.wanted = record.m) THEN 'unchanged'::text
            ELSE 'changed'::text
        END AS effect,
    drafted.given
   FROM (meter_draft_rows d
     LEFT JOIN LATERAL ( SELECT meters.pan,
            meters.changed_at,
            meters.revision,
            meters.sgc,
            meters.krn,
            meters.ti,
            meters.ea,
            meters.tct,
            meters.ken,
            meters.doe,
            meters.allow_krn_update,
            meters.allow_ken_update,
            meters.allow_3kct,
            meters.block_reason
           FROM meters
          WHERE (meters.pan = d.pan)
         OFFSET 0) held ON (true)),
    LATERAL ( SELECT ROW(held.pan, held.changed_at, held.revision, held.sgc, held.krn, held.ti, held.ea, held.tct, held.ken, held.doe, held.allow_krn_update, held.allow_ken_update, held.allow_3kct, held.block_reason)::meters AS m) record,
    LATERAL ( SELECT
                CASE
                    WHEN ((key_of((d.ea)::integer, d.sgc, (d.ti)::integer, (d.krn)::integer) IS DISTINCT FROM key_of((held.ea)::integer, held.sgc, (held.ti)::integer, (held.krn)::integer)) AND (EXISTS ( SELECT
                       FROM key_changes
                      WHERE (key_changes.pan = d.pan)
                     OFFSET 0))) THEN change_since_row(d.*, record.m)
                    ELSE NULL::key_changes
                END AS since
         OFFSET 0) history,
    LATERAL id_record_fields((history.since).to_meter) t(pan, doe, tct, ea, sgc, ti, krn),
    LATERAL ( SELECT ROW(d.pan, COALESCE(held.changed_at, now()), COALESCE(held.revision, 1), d.sgc, d.krn, d.ti, d.ea, (COALESCE((d.tct)::integer, (held.tct)::integer, 2))::smallint, (COALESCE((d.ken)::integer, (held.ken)::integer, 255))::smallint, (COALESCE((d.doe)::integer, (held.doe)::integer, 0))::smallint, COALESCE(held.allow_krn_update, true), COALESCE(held.allow_ken_update, true), COALESCE(d.allow_3kct, held.allow_3kct, false), held.block_reason)::meters AS given) drafted,
    LATERAL ( SELECT
                CASE
                    WHEN ((history.since).pan IS NULL) THEN drafted.given
                    ELSE ROW(d.pan, (drafted.given).changed_at, (drafted.given).revision, t.sgc, t.krn, t.ti, t.ea, (drafted.given).tct, (history.since).to_ken, (drafted.given).doe, (drafted.given).allow_krn_update, (drafted.given).allow_ken_update, (drafted.given).allow_3kct, held.block_reason)::meters
                END AS wanted) moved_on;

CREATE VIEW meter_draft_words AS
 SELECT meter_draft_effects.draft,
    meter_draft_effects.pan,
    meter_draft_effects.list_row,
    meter_draft_effects.effect,
    ((meter_draft_effects.was).pan IS NULL) AS is_new,
    words_of(meter_draft_effects.was) AS was,
    words_of(meter_draft_effects.wanted) AS wanted,
    words_of(meter_draft_effects.given) AS given
   FROM meter_draft_effects;

CREATE TABLE meter_drafts (
    id bigint NOT NULL,
    state text DEFAULT 'open'::text NOT NULL,
    owner text NOT NULL,
    source text NOT NULL,
    touched_at timestamp with time zone DEFAULT now() NOT NULL,
    next_pan bigint DEFAULT 0 NOT NULL,
    added bigint DEFAULT 0 NOT NULL,
    changed bigint DEFAULT 0 NOT NULL,
    unchanged bigint DEFAULT 0 NOT NULL,
    outdated bigint DEFAULT 0 NOT NULL,
    CONSTRAINT meter_drafts_source_check CHECK ((source = ANY (ARRAY['list'::text, 'ledger'::text]))),
    CONSTRAINT meter_drafts_state_check CHECK ((state = ANY (ARRAY['open'::text, 'closed'::text, 'applying'::text, 'done'::text])))
);

ALTER TABLE meter_drafts ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME meter_drafts_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE VIEW meter_moves AS
 SELECT c.pan,
    (lpad((c.place)::text, 10, '0'::text) || c.request) AS revision,
    c.request,
    c.at,
    c.is_confirmed,
    false AS is_set_aside,
    c.meter,
    c.check_value,
    c.id_sm,
    c.key_change,
    c.to_meter,
    c.to_ken,
    c.to_check_value,
    c.rollover
   FROM key_changes c
  WHERE ((NOT c.is_from_ditk) AND leads_to(c.*, ( SELECT key_of(m.*) AS key_of
           FROM meters m
          WHERE (m.pan = c.pan))));

CREATE TABLE meters_ahead (
    pan bigint NOT NULL,
    minute integer NOT NULL,
    noticed_at timestamp with time zone DEFAULT now() NOT NULL
);

CREATE TABLE meters_seen_until (
    next_id uuid NOT NULL
);

CREATE TABLE migrations (
    version integer NOT NULL,
    applied_at timestamp with time zone DEFAULT now() NOT NULL
);

CREATE SEQUENCE miss_serials
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

CREATE TABLE misses (
    user_id integer NOT NULL,
    message_id text NOT NULL COLLATE pg_catalog."C",
    at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    serial bigint DEFAULT nextval('miss_serials'::regclass) NOT NULL
);

CREATE TABLE module_keys (
    public_key_id text NOT NULL,
    registers integer[] NOT NULL,
    cards text[] NOT NULL,
    saved_at timestamp with time zone DEFAULT now() NOT NULL
);

CREATE TABLE never_sold (
    pan bigint NOT NULL,
    at timestamp with time zone NOT NULL
);

CREATE TABLE paced_claims (
    pan bigint NOT NULL,
    user_id integer NOT NULL,
    at timestamp with time zone NOT NULL
);

CREATE TABLE password_settings (
    audit_entry bigint NOT NULL,
    actor text NOT NULL,
    user_name text NOT NULL,
    was_approved boolean NOT NULL
);

CREATE TABLE unplaced (
    serial bigint NOT NULL,
    kind entry_kind NOT NULL,
    is_own boolean NOT NULL,
    is_orphan boolean DEFAULT false NOT NULL,
    ids uuid[] NOT NULL
);
ALTER TABLE ONLY unplaced ALTER COLUMN ids SET STORAGE EXTERNAL;

CREATE VIEW placeable AS
 SELECT unplaced.ctid AS place,
    unplaced.serial,
    cardinality(unplaced.ids) AS entries
   FROM unplaced
  WHERE ((NOT unplaced.is_orphan) OR (EXISTS ( SELECT
           FROM requests
          WHERE (requests.id = unplaced.ids[1])
         OFFSET 0)));

CREATE TABLE positions (
    last bigint NOT NULL,
    tag bigint NOT NULL,
    at timestamp with time zone NOT NULL,
    kind entry_kind NOT NULL,
    is_past boolean NOT NULL,
    ids uuid[] NOT NULL,
    late uuid[]
);
ALTER TABLE ONLY positions ALTER COLUMN ids SET STORAGE EXTERNAL;

CREATE TABLE record_changes (
    id bigint NOT NULL,
    at timestamp with time zone DEFAULT now() NOT NULL,
    old_sgc integer,
    change text NOT NULL,
    record text NOT NULL
);

ALTER TABLE record_changes ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME record_changes_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE refusal_counts (
    hour timestamp with time zone NOT NULL,
    user_id integer NOT NULL,
    code text NOT NULL,
    node text NOT NULL,
    refused bigint NOT NULL
);

CREATE TABLE repeats (
    id bigint NOT NULL,
    at timestamp with time zone DEFAULT now() NOT NULL,
    request uuid NOT NULL
);

ALTER TABLE repeats ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME repeats_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE reserved_tokens (
    pan bigint NOT NULL,
    at timestamp with time zone NOT NULL,
    request uuid,
    tid integer NOT NULL
);

CREATE VIEW sales AS
 SELECT q.id,
    q.at,
    q.user_id,
    q.message_id,
    COALESCE(q.operation, (q.call)::operation) AS operation,
    q.address,
    q.pan,
    COALESCE(q.sgc, (old_argument(q.*, 'sgc'::text))::integer) AS sgc,
    COALESCE(q.krn, (old_argument(q.*, 'krn'::text))::smallint) AS krn,
    COALESCE(q.ti, (old_argument(q.*, 'ti'::text))::smallint) AS ti,
    COALESCE(q.ea, (old_argument(q.*, 'ea'::text))::smallint) AS ea,
    r.subclass,
    COALESCE(q.amount, old_argument(q.*, 'transferAmount'::text)) AS amount,
    r.tid,
    r.module
   FROM (requests q
     JOIN results r ON ((r.request = q.id)))
  WHERE (r.outcome = 'issued'::outcome);

CREATE TABLE sales_cursor (
    next_id uuid NOT NULL
);

CREATE TABLE seal_batches (
    first_index bigint NOT NULL,
    kind smallint NOT NULL,
    lowest_id bytea,
    highest_id bytea,
    subtrees bytea NOT NULL,
    ids bytea NOT NULL,
    hashes bytea NOT NULL,
    statement text,
    doubts smallint DEFAULT 0 NOT NULL
);
ALTER TABLE ONLY seal_batches ALTER COLUMN ids SET STORAGE EXTERNAL;
ALTER TABLE ONLY seal_batches ALTER COLUMN hashes SET STORAGE EXTERNAL;

CREATE TABLE seal_head (
    is_only boolean DEFAULT true NOT NULL,
    checkpoint text NOT NULL,
    progress text NOT NULL,
    pruned_before timestamp with time zone,
    CONSTRAINT seal_head_is_only_check CHECK (is_only)
);

ALTER TABLE signers ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME signers_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE spending (
    user_id integer NOT NULL,
    day date NOT NULL,
    is_currency boolean NOT NULL,
    amount numeric NOT NULL
);

CREATE TABLE sweep (
    next_id uuid NOT NULL
);

CREATE TABLE tid_horizon (
    minute integer NOT NULL,
    moved_at timestamp with time zone NOT NULL,
    pruned_before integer,
    is_pruning boolean DEFAULT false NOT NULL,
    repair_minute integer,
    repair_next_id uuid
);

CREATE TABLE till_sales (
    user_id integer NOT NULL,
    pan bigint NOT NULL,
    id text NOT NULL COLLATE pg_catalog."C",
    opened_at timestamp with time zone DEFAULT now() NOT NULL,
    what text NOT NULL,
    is_called_off boolean DEFAULT false NOT NULL
);

CREATE TABLE unplaced_past (
    next_id uuid NOT NULL,
    last_id uuid NOT NULL
);

ALTER TABLE unplaced ALTER COLUMN serial ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME unplaced_serial_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE user_purposes (
    user_id integer NOT NULL,
    default_purpose text NOT NULL,
    purposes text[] NOT NULL
);

ALTER TABLE users ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME users_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

ALTER TABLE ONLY access_tokens
    ADD CONSTRAINT access_tokens_pkey PRIMARY KEY (sha256);

ALTER TABLE ONLY approval_facts
    ADD CONSTRAINT approval_facts_pkey PRIMARY KEY (approval);

ALTER TABLE ONLY approval_nodes
    ADD CONSTRAINT approval_nodes_pkey PRIMARY KEY (name);

ALTER TABLE ONLY approvals
    ADD CONSTRAINT approvals_pkey PRIMARY KEY (id);

ALTER TABLE ONLY audit_changes
    ADD CONSTRAINT audit_changes_pkey PRIMARY KEY (entry);

ALTER TABLE ONLY audit
    ADD CONSTRAINT audit_pkey PRIMARY KEY (id);

ALTER TABLE ONLY counter_readings
    ADD CONSTRAINT counter_readings_pkey PRIMARY KEY (module, at);

ALTER TABLE ONLY deductions
    ADD CONSTRAINT deductions_pkey PRIMARY KEY (id);

ALTER TABLE ONLY handovers
    ADD CONSTRAINT handovers_pkey PRIMARY KEY (request, attempt);

ALTER TABLE ONLY hourly_totals
    ADD CONSTRAINT hourly_totals_pkey PRIMARY KEY (hour, module);

ALTER TABLE ONLY imported_sales
    ADD CONSTRAINT imported_sales_pkey PRIMARY KEY (pan, minute, token);

ALTER TABLE ONLY key_changes
    ADD CONSTRAINT key_changes_pkey PRIMARY KEY (pan, request);

ALTER TABLE ONLY key_loads
    ADD CONSTRAINT key_loads_pkey PRIMARY KEY (module, slot, stamp);

ALTER TABLE ONLY key_requests
    ADD CONSTRAINT key_requests_pkey PRIMARY KEY (module, slot);

ALTER TABLE ONLY trusted_kmcs
    ADD CONSTRAINT kmcs_pkey PRIMARY KEY (name);

ALTER TABLE ONLY ledger_import_rows
    ADD CONSTRAINT ledger_import_rows_pkey PRIMARY KEY (import, pan, list_row);

ALTER TABLE ONLY ledger_imports
    ADD CONSTRAINT ledger_imports_pkey PRIMARY KEY (id);

ALTER TABLE ONLY meter_disagreements
    ADD CONSTRAINT meter_disagreements_pkey PRIMARY KEY (pan);

ALTER TABLE ONLY meter_draft_rows
    ADD CONSTRAINT meter_draft_rows_pkey PRIMARY KEY (draft, pan);

ALTER TABLE ONLY meter_drafts
    ADD CONSTRAINT meter_drafts_pkey PRIMARY KEY (id);

ALTER TABLE ONLY meter_references
    ADD CONSTRAINT meter_references_pkey PRIMARY KEY (reference, pan);

ALTER TABLE ONLY meters_ahead
    ADD CONSTRAINT meters_ahead_pkey PRIMARY KEY (pan);

ALTER TABLE ONLY meters
    ADD CONSTRAINT meters_pkey PRIMARY KEY (pan);

ALTER TABLE ONLY meters_seen
    ADD CONSTRAINT meters_seen_pkey PRIMARY KEY (pan);

ALTER TABLE ONLY migrations
    ADD CONSTRAINT migrations_pkey PRIMARY KEY (version);

ALTER TABLE ONLY module_keys
    ADD CONSTRAINT module_keys_pkey PRIMARY KEY (public_key_id);

ALTER TABLE ONLY never_sold
    ADD CONSTRAINT never_sold_pkey PRIMARY KEY (pan);

ALTER TABLE ONLY nodes
    ADD CONSTRAINT nodes_pkey PRIMARY KEY (name);

ALTER TABLE ONLY paced_claims
    ADD CONSTRAINT paced_claims_pkey PRIMARY KEY (pan, user_id);

ALTER TABLE ONLY password_settings
    ADD CONSTRAINT password_settings_pkey PRIMARY KEY (audit_entry);

ALTER TABLE ONLY positions
    ADD CONSTRAINT positions_pkey PRIMARY KEY (last);

ALTER TABLE ONLY record_changes
    ADD CONSTRAINT record_changes_pkey PRIMARY KEY (id);

ALTER TABLE ONLY refusal_counts
    ADD CONSTRAINT refusal_counts_pkey PRIMARY KEY (hour, user_id, code, node);

ALTER TABLE ONLY repeats
    ADD CONSTRAINT repeats_pkey PRIMARY KEY (id);

ALTER TABLE ONLY requests
    ADD CONSTRAINT requests_pkey PRIMARY KEY (id);

ALTER TABLE ONLY reserved_tokens
    ADD CONSTRAINT reserved_tokens_pkey PRIMARY KEY (pan, tid);

ALTER TABLE ONLY results
    ADD CONSTRAINT results_pkey PRIMARY KEY (request);

ALTER TABLE ONLY sales_totals
    ADD CONSTRAINT sales_totals_pkey PRIMARY KEY (minutes, starts, user_id, sgc, operation, subclass, purpose);

ALTER TABLE ONLY seal_batches
    ADD CONSTRAINT seal_batches_pkey PRIMARY KEY (first_index);

ALTER TABLE ONLY seal_head
    ADD CONSTRAINT seal_head_pkey PRIMARY KEY (is_only);

ALTER TABLE ONLY signers
    ADD CONSTRAINT signers_id_sm_key UNIQUE (id_sm);

ALTER TABLE ONLY signers
    ADD CONSTRAINT signers_pkey PRIMARY KEY (id);

ALTER TABLE ONLY till_sales
    ADD CONSTRAINT till_sales_pkey PRIMARY KEY (user_id, pan);

ALTER TABLE seal_head
    ADD CONSTRAINT upgrade_this_node_to_seal CHECK ((progress !~~ 'progress/1%'::text)) NOT VALID;

ALTER TABLE ONLY used_tids
    ADD CONSTRAINT used_tids_pkey PRIMARY KEY (pan, minute);

ALTER TABLE ONLY user_purposes
    ADD CONSTRAINT user_purposes_pkey PRIMARY KEY (user_id);

ALTER TABLE ONLY users
    ADD CONSTRAINT users_name_key UNIQUE (name);

ALTER TABLE ONLY users
    ADD CONSTRAINT users_pkey PRIMARY KEY (id);

CREATE INDEX access_tokens_expires_at_idx ON access_tokens USING btree (expires_at);

CREATE INDEX approvals_pending ON approvals USING btree (id) WHERE (state = 'pending'::text);

CREATE INDEX audit_by_actor ON audit USING btree (actor, audit_kind(action, intent), at);

CREATE INDEX audit_by_intent ON audit USING btree (intent) WHERE (intent > 0);

CREATE INDEX audit_by_kind ON audit USING btree (audit_kind(action, intent), at);

CREATE INDEX audit_by_subject ON audit USING btree (hashtextextended((subject COLLATE "C"), (0)::bigint), id);

CREATE INDEX audit_without_sign_ins ON audit USING btree (id) WHERE (audit_kind(action, intent) <> 'sign-in'::text);

CREATE INDEX deductions_by_request ON deductions USING btree (request);

CREATE INDEX deductions_by_time ON deductions USING btree (counts_at);

CREATE INDEX doubtful_charges_ended_at_idx ON doubtful_charges USING btree (ended_at);

CREATE INDEX imported_sales_by_time ON imported_sales USING btree (at);

CREATE INDEX imported_sales_by_token ON imported_sales USING btree ((("right"(token, 9))::integer)) WHERE (token <> ''::text);

CREATE INDEX meter_disagreements_at_idx ON meter_disagreements USING btree (at);

CREATE INDEX meter_references_by_time ON meter_references USING btree (at);

CREATE INDEX misses_at_idx ON misses USING btree (at);

CREATE INDEX misses_message_id_idx ON misses USING btree (message_id);

CREATE UNIQUE INDEX one_void ON deductions USING btree (request) WHERE (why = 'void'::text);

CREATE INDEX positions_with_late ON positions USING btree (last) WHERE (late IS NOT NULL);

CREATE INDEX repeats_by_request ON repeats USING btree (request);

CREATE INDEX repeats_by_token ON deductions USING btree (pan, tid) WHERE (why = 'repeat'::text);

CREATE INDEX requests_by_message ON requests USING btree (message_key(message_id), at);

CREATE INDEX requests_by_meter ON requests USING btree (pan);

CREATE INDEX requests_by_user ON requests USING btree (user_id, SUBSTRING(uuid_send(id) FROM 1 FOR 4));

CREATE INDEX requests_misdated ON requests USING btree (at) WHERE ((call IS NOT NULL) AND (abs(((((('x'::text || "left"(replace((id)::text, '-'::text, ''::text), 12)))::bit(48))::bigint)::double precision - ((1000)::double precision * date_part('epoch'::text, (at AT TIME ZONE 'UTC'::text))))) > (59000)::double precision));

CREATE INDEX reserved_tokens_by_time ON reserved_tokens USING btree (at);

CREATE INDEX results_by_key_change ON results USING gin (string_to_array(key_change, ' '::text)) WHERE (key_change IS NOT NULL);

CREATE INDEX results_by_token ON results USING btree ((("right"(token, 9))::integer)) WHERE (token IS NOT NULL);

CREATE INDEX results_not_issued ON results USING btree (outcome, request) WHERE (outcome <> 'issued'::outcome);

CREATE INDEX seal_statements ON seal_batches USING btree (first_index) WHERE (statement IS NOT NULL);

CREATE INDEX spending_user_id_day_idx ON spending USING btree (user_id, day);

CREATE INDEX used_tids_by_minute ON used_tids USING btree (minute) WHERE (keep IS NULL);

CREATE TRIGGER copy_added_records AFTER INSERT ON meters REFERENCING NEW TABLE AS written FOR EACH STATEMENT EXECUTE FUNCTION copy_records('added');

CREATE TRIGGER copy_changed_records AFTER UPDATE ON meters REFERENCING OLD TABLE AS was NEW TABLE AS written FOR EACH STATEMENT EXECUTE FUNCTION copy_records();

CREATE TRIGGER copy_deleted_records AFTER DELETE ON meters REFERENCING OLD TABLE AS written FOR EACH STATEMENT EXECUTE FUNCTION copy_records('deleted');

CREATE TRIGGER note_audit AFTER INSERT ON audit REFERENCING NEW TABLE AS written FOR EACH STATEMENT EXECUTE FUNCTION note_numbered('audit');

CREATE TRIGGER note_deductions AFTER INSERT ON deductions REFERENCING NEW TABLE AS written FOR EACH STATEMENT EXECUTE FUNCTION note_numbered('deduction');

CREATE TRIGGER note_older_password AFTER INSERT ON audit FOR EACH ROW WHEN (((new.action = ANY (ARRAY['user added'::text, 'user changed'::text])) AND (new.detail ~~ 'password set%'::text) AND (new.actor <> new.subject))) EXECUTE FUNCTION note_older_password();

CREATE TRIGGER note_record_changes AFTER INSERT ON record_changes REFERENCING NEW TABLE AS written FOR EACH STATEMENT EXECUTE FUNCTION note_numbered('record');

CREATE TRIGGER note_repeats AFTER INSERT ON repeats REFERENCING NEW TABLE AS written FOR EACH STATEMENT EXECUTE FUNCTION note_numbered('repeat');

CREATE TRIGGER note_results AFTER INSERT ON results REFERENCING NEW TABLE AS written FOR EACH STATEMENT EXECUTE FUNCTION note_results();

CREATE TRIGGER refund AFTER INSERT ON results FOR EACH ROW WHEN ((new.outcome <> 'issued'::outcome)) EXECUTE FUNCTION refund();

CREATE TRIGGER rewind_sales_totals AFTER UPDATE ON sweep FOR EACH ROW WHEN ((new.next_id < old.next_id)) EXECUTE FUNCTION rewind_sales_totals();

ALTER TABLE ONLY approval_facts
    ADD CONSTRAINT approval_facts_approval_fkey FOREIGN KEY (approval) REFERENCES approvals(id) ON DELETE CASCADE;

ALTER TABLE ONLY till_sales
    ADD CONSTRAINT till_sales_user_id_fkey FOREIGN KEY (user_id) REFERENCES users(id);

ALTER TABLE ONLY user_purposes
    ADD CONSTRAINT user_purposes_user_id_fkey FOREIGN KEY (user_id) REFERENCES users(id) ON DELETE CASCADE;
