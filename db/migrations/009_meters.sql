-- Meter records: what the service knows of a meter, so that a caller need give only its number.
-- No table of the ledger changes.


-- Records ----------------------------------------------------------------------------------------------------

CREATE TABLE meters (
    pan              bigint      PRIMARY KEY,
    changed_at       timestamptz NOT NULL DEFAULT now(),
    revision         integer     NOT NULL DEFAULT 1,  -- rises with every change
    sgc              integer     NOT NULL,
    krn              smallint    NOT NULL,
    ti               smallint    NOT NULL,
    ea               smallint    NOT NULL,
    tct              smallint    NOT NULL,
    ken              smallint    NOT NULL,
    doe              smallint    NOT NULL,            -- YYMM, or 0
    allow_krn_update boolean     NOT NULL DEFAULT true,
    allow_ken_update boolean     NOT NULL DEFAULT true,
    allow_3kct       boolean     NOT NULL,
    block_reason     text
);

-- The key change sets that have brought a record to its key. Only the latest from each key is kept: entered in
-- order, they still bring the meter there from whichever of those keys it is on. The columns from `meter` on are
-- copies of the ledger's, which may be pruned while a set is still needed.
CREATE TABLE meter_moves (
    pan            bigint      NOT NULL REFERENCES meters ON DELETE CASCADE,
    from_key       bigint      NOT NULL,
    revision       integer     NOT NULL,              -- that it gave the record
    request        uuid        NOT NULL,
    at             timestamptz NOT NULL,
    is_confirmed   boolean     NOT NULL,
    is_set_aside   boolean     NOT NULL,              -- a person has since put the record on another key
    meter          text        NOT NULL,
    check_value    text        NOT NULL,
    id_sm          text,
    key_change     text        NOT NULL,
    to_meter       text        NOT NULL,
    to_ken         smallint    NOT NULL,
    to_check_value text        NOT NULL,
    rollover       boolean     NOT NULL,
    PRIMARY KEY (pan, from_key)
);

-- Calls whose meterConfig named another key than the record: how many, and the latest.
CREATE TABLE meter_disagreements (
    pan     bigint      PRIMARY KEY,
    calls   bigint      NOT NULL,
    at      timestamptz NOT NULL,
    user_id integer     NOT NULL,
    sgc     integer     NOT NULL,
    krn     smallint    NOT NULL,
    ti      smallint    NOT NULL,
    ea      smallint    NOT NULL
);
CREATE INDEX ON meter_disagreements (at);

-- Meters for which the help desk was shown a valid token that is not in the ledger.
CREATE TABLE never_sold (
    pan bigint      PRIMARY KEY,
    at  timestamptz NOT NULL
);

-- The four values from which a meter's key is made, as one number. An IDRecord ends with its digits.
CREATE FUNCTION key_of(ea integer, sgc integer, ti integer, krn integer) RETURNS bigint LANGUAGE sql IMMUTABLE
RETURN ea * 1000000000::bigint + sgc * 1000 + ti * 10 + krn;

CREATE FUNCTION key_of(m meters) RETURNS bigint LANGUAGE sql IMMUTABLE
RETURN key_of(m.ea, m.sgc, m.ti, m.krn);

CREATE FUNCTION key_of(id_record text) RETURNS bigint LANGUAGE sql IMMUTABLE
RETURN right(id_record, 11)::bigint;

CREATE FUNCTION drn_of(pan bigint) RETURNS text LANGUAGE sql IMMUTABLE
RETURN CASE WHEN pan >= 600727000000000000 THEN substr(pan::text, 7, 11) ELSE substr(lpad(pan::text, 18, '0'), 5, 13) END;

-- For the audit trail, in the words of a call's arguments.
CREATE FUNCTION words_of(m meters) RETURNS text LANGUAGE sql STABLE
RETURN concat('ea=', m.ea, ' tct=', m.tct, ' sgc=', m.sgc, ' krn=', m.krn, ' ti=', m.ti, ' ken=', m.ken,
              ' doe=' || lpad(nullif(m.doe, 0)::text, 4, '0'),
              ' allowKrnUpdate=' || nullif(m.allow_krn_update, true),
              ' allowKenUpdate=' || nullif(m.allow_ken_update, true), ' allow3Kct=' || nullif(m.allow_3kct, false));

-- A person changes a record, which the caller has locked. Its sets count only while they lead to its key.
CREATE FUNCTION replace_meter(was meters, wanted meters, who text, remark text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    UPDATE meters
    SET (changed_at, revision, sgc, krn, ti, ea, tct, ken, doe, allow_krn_update, allow_ken_update, allow_3kct) =
        (now(), revision + 1, wanted.sgc, wanted.krn, wanted.ti, wanted.ea, wanted.tct, wanted.ken, wanted.doe,
         wanted.allow_krn_update, wanted.allow_ken_update, wanted.allow_3kct)
    WHERE pan = was.pan;
    IF key_of(was) <> key_of(wanted) THEN
        UPDATE meter_moves
        SET is_set_aside = key_of(wanted) <> (SELECT key_of(to_meter) FROM meter_moves WHERE pan = was.pan
                                              ORDER BY revision DESC LIMIT 1)
        WHERE pan = was.pan;
        DELETE FROM meter_disagreements WHERE pan = was.pan;
    END IF;
    INSERT INTO audit (actor, action, subject, detail)
    VALUES (who, 'meter changed', drn_of(was.pan), concat(words_of(wanted), '; was ', words_of(was), '; ' || remark));
END $$;

-- Adds or replaces a record, if its revision is still `wanted.revision`: 0 for none.
CREATE PROCEDURE put_meter(wanted meters, who text, OUT is_done boolean) LANGUAGE plpgsql AS $$
DECLARE
    was meters;
BEGIN
    SELECT * INTO was FROM meters WHERE pan = wanted.pan FOR UPDATE;
    is_done := coalesce(was.revision, 0) = wanted.revision;
    IF is_done AND was.pan IS NULL THEN
        wanted.revision := 1;
        INSERT INTO meters SELECT wanted.* ON CONFLICT DO NOTHING;
        is_done := FOUND;
        INSERT INTO audit (actor, action, subject, detail)
        SELECT who, 'meter added', drn_of(wanted.pan), words_of(wanted) WHERE is_done;
    ELSIF is_done AND words_of(was) <> words_of(wanted) THEN
        PERFORM replace_meter(was, wanted, who, NULL);
    END IF;
    COMMIT;
END $$;


-- Imports ----------------------------------------------------------------------------------------------------

-- Many records are first gathered in a draft, and then applied a step at a time, so that no sale waits long for
-- a lock. Any node finishes a draft that was left half applied.
CREATE TABLE meter_drafts (
    id         bigint      GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    state      text        NOT NULL DEFAULT 'open' CHECK (state IN ('open', 'closed', 'applying', 'done')),
    owner      text        NOT NULL,
    source     text        NOT NULL CHECK (source IN ('list', 'ledger')),
    touched_at timestamptz NOT NULL DEFAULT now(),
    next_pan   bigint      NOT NULL DEFAULT 0,
    -- What the steps so far have done.
    added      bigint      NOT NULL DEFAULT 0,
    changed    bigint      NOT NULL DEFAULT 0,
    unchanged  bigint      NOT NULL DEFAULT 0,
    outdated   bigint      NOT NULL DEFAULT 0
);

-- Where the last four are NULL, a record keeps what it has.
CREATE TABLE meter_draft_rows (
    draft      bigint   NOT NULL,
    pan        bigint   NOT NULL,
    list_row   integer,
    sgc        integer  NOT NULL,
    krn        smallint NOT NULL,
    ti         smallint NOT NULL,
    ea         smallint NOT NULL,
    tct        smallint,
    ken        smallint,
    doe        smallint,
    allow_3kct boolean,
    PRIMARY KEY (draft, pan)
);

-- What each row would do now. One is outdated if it names a key from which this service has moved the meter, or
-- that key's supply group and revision with another tariff index.
CREATE VIEW meter_draft_effects AS
SELECT draft, d.pan, list_row, m AS was, wanted,
       CASE WHEN held.pan IS NULL THEN 'added'
            WHEN wanted = m THEN 'unchanged'
            WHEN key_of(wanted) <> key_of(m)
                 AND EXISTS (SELECT FROM meter_moves
                             WHERE pan = d.pan AND NOT is_set_aside
                               AND (from_key = key_of(wanted)
                                    OR from_key / 1000 % 1000000 = d.sgc AND from_key % 10 = d.krn
                                       AND (d.sgc <> held.sgc OR d.krn <> held.krn))) THEN 'outdated'
            ELSE 'changed' END AS effect
FROM meter_draft_rows d
LEFT JOIN LATERAL (SELECT * FROM meters WHERE pan = d.pan OFFSET 0) AS held ON true,
LATERAL (SELECT ROW(held.*)::meters AS m) AS record,
LATERAL (SELECT ROW(d.pan, coalesce(held.changed_at, now()), coalesce(held.revision, 1), d.sgc, d.krn, d.ti, d.ea,
                    coalesce(d.tct, held.tct, 2), coalesce(d.ken, held.ken, 255), coalesce(d.doe, held.doe, 0),
                    coalesce(held.allow_krn_update, true), coalesce(held.allow_ken_update, true),
                    coalesce(d.allow_3kct, held.allow_3kct, false), held.block_reason)::meters AS wanted) AS drafted;

CREATE PROCEDURE apply_meter_draft(of_draft bigint, most integer, OUT more boolean) LANGUAGE plpgsql AS $$
DECLARE
    d        meter_drafts;
    last_pan bigint;
    each_row record;
BEGIN
    SELECT * INTO d FROM meter_drafts WHERE id = of_draft AND state = 'applying' FOR UPDATE;
    more := FOUND;
    IF NOT more THEN
        RETURN;
    END IF;
    SELECT max(pan), count(*) = most INTO last_pan, more
    FROM (SELECT pan FROM meter_draft_rows WHERE draft = d.id AND pan >= d.next_pan ORDER BY pan LIMIT most) AS step;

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
        WHEN 'outdated' THEN d.outdated := d.outdated + 1;
        ELSE
            PERFORM replace_meter(each_row.was, each_row.wanted, d.owner, 'import ' || d.id);
            d.changed := d.changed + 1;
        END CASE;
    END LOOP;
    WITH inserted AS (
        INSERT INTO meters SELECT (wanted).* FROM meter_draft_effects
        WHERE draft = d.id AND pan BETWEEN d.next_pan AND last_pan AND effect = 'added' ORDER BY pan
        ON CONFLICT DO NOTHING RETURNING 1)
    SELECT d.added + count(*) INTO d.added FROM inserted;
    IF d.source = 'ledger' THEN
        -- Nobody has said that an adopted meter took its latest key change.
        INSERT INTO meter_moves
        SELECT m.pan, key_of(meter), m.revision, entry.id, entry.at, false, false, meter, check_value, id_sm,
               key_change, to_meter, to_ken, to_check_value, rollover
        FROM meter_draft_rows r,
             LATERAL (SELECT last_move FROM meters_seen WHERE pan = r.pan AND last_move IS NOT NULL OFFSET 0) AS seen,
             LATERAL (SELECT * FROM ledger WHERE id = last_move OFFSET 0) AS entry,
             LATERAL (SELECT * FROM meters WHERE pan = r.pan OFFSET 0) AS m
        WHERE r.draft = d.id AND r.pan BETWEEN d.next_pan AND last_pan
          AND key_of(to_meter) = key_of(m.ea, m.sgc, m.ti, m.krn)
          AND NOT EXISTS (SELECT FROM meter_moves WHERE pan = r.pan OFFSET 0)
        ON CONFLICT DO NOTHING;
    END IF;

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


-- What the ledger last saw -----------------------------------------------------------------------------------

-- Each meter in the ledger, with or without a record, as its latest tokens left it. A background job keeps this
-- up, off the path of a vend. It outlives the ledger's pruning.
CREATE TABLE meters_seen (
    pan        bigint      PRIMARY KEY,
    at         timestamptz NOT NULL,
    bought_at  timestamptz,                           -- its latest credit
    sgc        integer     NOT NULL,
    krn        smallint    NOT NULL,
    ti         smallint    NOT NULL,
    ea         smallint    NOT NULL,
    tct        smallint    NOT NULL,
    ken        smallint    NOT NULL,
    doe        smallint    NOT NULL,
    allow_3kct boolean     NOT NULL,
    last_move  uuid                                   -- the request of its latest key change
);

-- Every request before this id is in meters_seen.
CREATE TABLE meters_seen_until (next_id uuid NOT NULL);
INSERT INTO meters_seen_until VALUES (first_id_at('epoch'));

-- Notes so many requests from `from_id`, or else from where the job stands. It is harmless to note one twice.
-- The job keeps behind the sweep, where every request has its result. A report goes on to the present.
CREATE PROCEDURE note_meters_seen(from_id uuid, to_the_present boolean, most integer, OUT stop_id uuid)
LANGUAGE plpgsql AS $$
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
           coalesce(substr(card, 27, 6)::integer, q.sgc), coalesce(substr(card, 35, 1)::smallint, q.krn),
           coalesce(substr(card, 33, 2)::smallint, q.ti), coalesce(substr(card, 25, 2)::smallint, q.ea),
           coalesce(substr(card, 23, 2)::smallint, q.tct), coalesce(r.to_ken, q.ken, old_argument(q, 'ken'), 255),
           coalesce(substr(card, 19, 4)::smallint, 0), coalesce(q.allow_3kct, q.arguments LIKE '% allow3Kct=true%', false),
           (max(q.id::text COLLATE "C")
                FILTER (WHERE r.is_move AND coalesce(q.operation::text, q.call) <> 'issueDitkChangeTokens')
                OVER (PARTITION BY q.pan))::uuid
    FROM requests q,
         LATERAL (SELECT outcome, to_ken, to_meter IS NOT NULL AS is_move, coalesce(to_meter, meter) AS card
                  FROM results WHERE request = q.id OFFSET 0) AS r
    WHERE q.id >= first_id AND q.id < coalesce(stop_id, end_id) AND q.pan IS NOT NULL AND r.outcome = 'issued'
      AND (card IS NOT NULL OR q.sgc IS NOT NULL)
    ORDER BY q.pan, q.at DESC, q.id DESC
    ON CONFLICT (pan) DO UPDATE
    SET bought_at = greatest(s.bought_at, excluded.bought_at), last_move = greatest(s.last_move, excluded.last_move),
        (at, sgc, krn, ti, ea, tct, ken, doe, allow_3kct) = (
            SELECT (later).at, (later).sgc, (later).krn, (later).ti, (later).ea, (later).tct, (later).ken,
                   (later).doe, (later).allow_3kct
            FROM (SELECT CASE WHEN excluded.at >= s.at THEN ROW(excluded.*)::meters_seen ELSE s END AS later) AS chosen)
    WHERE excluded.at > s.at OR excluded.bought_at > coalesce(s.bought_at, '-infinity')
       OR greatest(s.last_move, excluded.last_move) IS DISTINCT FROM s.last_move;
    UPDATE meters_seen_until SET next_id = least(coalesce(stop_id, end_id), swept_id)
    WHERE next_id = stood_at AND next_id >= first_id AND next_id <> least(coalesce(stop_id, end_id), swept_id);
    COMMIT;
END $$;


-- A vend's two commits ---------------------------------------------------------------------------------------

-- As in migration 8, but that it also reads `meters`.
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
        PERFORM FROM misses, spending, signers, meters LIMIT 0;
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

DROP PROCEDURE record_requests, record_results;

-- As in migration 8, but that a request which would go to a module is first held against its meter's record.
-- `needs_records_key` says whether another key is refused, or only counted. It is NULL for a sale by number,
-- which record_results() holds against the record.
CREATE PROCEDURE record_requests(
    node_name text, dated timestamptz, most_age interval, most_lead interval, users integer[], users_alone boolean[],
    ids uuid[], known_misses bigint[], known_since_us bigint[], arrivals_us bigint[],
    user_ids integer[], message_ids text[], safe_replays boolean[],
    pans bigint[], earliests integer[], latests integer[], keeps boolean[], paced_afters integer[],
    meter_limits bigint[], keeps_refusals boolean[],
    credits numeric[], currencies boolean[], day_limits numeric[], modules text[], counteds boolean[],
    operations operation[], argument_lists text[], addresses inet[], eas smallint[], tcts smallint[],
    sgcs integer[], krns smallint[], tis smallint[], kens smallint[], krn_updates boolean[], ken_updates boolean[],
    three_tokens boolean[], subclasses smallint[], amounts numeric[], token_times bigint[], flag_sets smallint[],
    needs_records_key boolean[], OUT decisions text[], OUT minutes integer[], OUT clock timestamptz)
LANGUAGE plpgsql AS $$
DECLARE
    moment     timestamptz;
    over_limit integer[];
    too_much   integer[];
    differing  integer[];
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
        -- A meter's free minute is the one at which the search starts, unless its newest TID ends a run that covers
        -- that. A caller who fixes the TID gives no latest minute, and may have it again.
        WITH searches AS (
                 SELECT n, newest.minute AS newest, run_start, known.*,
                        CASE WHEN run_start > earliests[n] AND latests[n] IS NOT NULL AND paced_afters[n] IS NOT NULL
                             THEN above_forgotten(pans[n], earliests[n], paced_afters[n], greatest(
                                      latests[n], (extract(epoch FROM moment) / 60)::integer + 7 * 1440))
                             ELSE earliests[n] END AS start
                 FROM (SELECT generate_series(1, cardinality(ids)) AS n) AS batch
                 LEFT JOIN LATERAL (SELECT minute, run_start FROM used_tids
                                    WHERE pan = pans[n] AND minute >= earliests[n]
                                    ORDER BY minute DESC LIMIT 1) AS newest ON true
                 LEFT JOIN LATERAL (SELECT block_reason IS NOT NULL AS is_blocked,
                                           (ea, sgc, krn, ti) <> (eas[n], sgcs[n], krns[n], tis[n]) AS differs
                                    FROM meters WHERE pan = pans[n] AND modules[n] IS NOT NULL OFFSET 0) AS known ON true
                 OFFSET 0),
             free AS (
                 SELECT n, newest, least(start, run_start) AS run_start, is_blocked, differs,
                        CASE WHEN newest IS NULL OR latests[n] IS NULL THEN start
                             WHEN run_start <= start AND newest % 1440 <> 0 THEN newest + 1
                             ELSE free_minute(pans[n], start) END AS minute
                 FROM searches OFFSET 0),
             decided AS MATERIALIZED (
                 SELECT n, newest, run_start, minute, differs,
                        CASE WHEN dated NOT BETWEEN moment - most_age AND moment + most_lead
                                  OR ids[n] < (SELECT next_id FROM sweep) THEN 'misdated'
                             WHEN safe_replays[n] AND EXISTS (SELECT FROM live_requests(user_ids[n], message_ids[n]))
                             THEN 'replay'
                             WHEN EXISTS (SELECT FROM misses
                                          WHERE message_id = message_ids[n] AND user_id = user_ids[n]
                                            AND serial > known_misses[n]
                                            AND date_part('epoch', at) * 1e6
                                                NOT BETWEEN known_since_us[n] AND arrivals_us[n] OFFSET 0)
                             THEN 'missed'
                             WHEN is_blocked THEN 'blocked'
                             WHEN differs AND needs_records_key[n] THEN 'other_key'
                             WHEN keeps[n] IS NULL AND latests[n] IS NOT NULL
                                  AND earliests[n] < (SELECT minute FROM tid_horizon) THEN 'pruned'
                             WHEN n = ANY (over_limit) THEN 'over_limit'
                             WHEN meter_limits[n] IS NOT NULL
                                  AND has_had_tokens(pans[n], user_ids[n], meter_limits[n], earliests[n], moment)
                             THEN 'over_meter_limit'
                             WHEN minute > latests[n] THEN 'exhausted'
                             WHEN minute > paced_afters[n]
                             THEN check_lead(pans[n], user_ids[n], earliests[n], latests[n], minute, paced_afters[n],
                                             moment)
                        END AS decision
                 FROM free),
             tids AS (
                 INSERT INTO used_tids
                 SELECT pans[n], minute, run_start, keeps[n] FROM decided
                 WHERE decision IS NULL AND minute IS NOT NULL
                   AND (latests[n] IS NOT NULL OR newest IS NULL OR NOT has_minute(pans[n], minute))),
             recorded AS (
                 INSERT INTO requests (id, pan, user_id, minute, is_counted, is_currency, spent, message_id, arguments,
                                       node, module, operation, address, ea, tct, sgc, krn, ti, ken, allow_krn_update,
                                       allow_ken_update, allow_3kct, subclass, amount, token_time, flags, at)
                 SELECT ids[n], pans[n], user_ids[n], CASE WHEN decision IS NULL THEN minute END,
                        decision IS NULL AND counteds[n], currencies[n], CASE WHEN decision IS NULL THEN credits[n] END,
                        message_ids[n], argument_lists[n], node_name, CASE WHEN decision IS NULL THEN modules[n] END,
                        operations[n], addresses[n], eas[n], tcts[n], sgcs[n], krns[n], tis[n], kens[n],
                        krn_updates[n], ken_updates[n], three_tokens[n], subclasses[n], amounts[n], token_times[n],
                        flag_sets[n], moment
                 FROM decided
                 WHERE decision IS NULL OR (decision NOT IN ('misdated', 'replay') AND keeps_refusals[n] IS NULL))
        -- Nothing above sorts or hashes the rows, so they are in the order of the batch.
        SELECT array_agg(decision), array_agg(minute),
               array_agg(n) FILTER (WHERE differs AND needs_records_key[n] IS NOT NULL
                                      AND coalesce(decision, '') NOT IN ('misdated', 'replay'))
        INTO decisions, minutes, differing FROM decided;

        EXIT WHEN day_limits IS NULL;
        too_much := spend_batch((moment AT TIME ZONE 'UTC')::date, ids, decisions, user_ids, currencies,
                                credits, day_limits);
        EXIT WHEN too_much = '{}';
        over_limit := over_limit || too_much;
        RAISE SQLSTATE 'UNDO0';
    EXCEPTION
        -- All is taken back and decided again: without the requests that are over a limit, or now that another
        -- batch has taken one of the minutes.
        WHEN SQLSTATE 'UNDO0' THEN NULL;
        WHEN unique_violation THEN
            GET STACKED DIAGNOSTICS violated = TABLE_NAME;
            IF violated <> 'used_tids' THEN
                RAISE;
            END IF;
    END; END LOOP;
    IF differing IS NOT NULL THEN
        INSERT INTO meter_disagreements AS d
        SELECT DISTINCT ON (pans[n]) pans[n], count(*) OVER (PARTITION BY pans[n]), moment, user_ids[n],
               sgcs[n], krns[n], tis[n], eas[n]
        FROM unnest(differing) AS n ORDER BY pans[n]
        ON CONFLICT (pan) DO UPDATE
        SET (calls, at, user_id, sgc, krn, ti, ea) = (d.calls + excluded.calls, excluded.at, excluded.user_id,
                                                      excluded.sgc, excluded.krn, excluded.ti, excluded.ea);
    END IF;
    COMMIT;
    clock := clock_timestamp();
END $$;

-- Moves the records from which these results' key changes start. Takes back, and returns, the results of sales by
-- number whose record has meanwhile gone to a key on which they neither start nor end. `from_meters` has the
-- IDRecord of each result of either kind. Those that were `present` already have been through this.
CREATE FUNCTION follow_records(ids uuid[], present uuid[], from_meters text[], to_meters text[], by_numbers boolean[])
RETURNS uuid[] LANGUAGE plpgsql AS $$
DECLARE
    outdated uuid[];
    place    integer;
    was      meters;
BEGIN
    SELECT array_agg(ids[n]) INTO outdated FROM generate_subscripts(ids, 1) AS n
    WHERE from_meters[n] IS NOT NULL AND to_meters[n] IS NULL AND (ids[n] = ANY (present)) IS NOT TRUE
      AND key_of(from_meters[n]) IS DISTINCT FROM
          (SELECT key_of(ea, sgc, ti, krn) FROM meters WHERE pan = left(from_meters[n], 18)::bigint);

    IF to_meters IS NOT NULL THEN
        FOR place IN SELECT n FROM generate_subscripts(ids, 1) AS n
                     WHERE from_meters[n] IS NOT NULL AND to_meters[n] IS NOT NULL
                       AND (ids[n] = ANY (present)) IS NOT TRUE
                     ORDER BY left(from_meters[n], 18)::bigint, n
        LOOP
            SELECT * INTO was FROM meters WHERE pan = left(from_meters[place], 18)::bigint FOR UPDATE;
            IF key_of(was) = key_of(from_meters[place]) THEN
                DELETE FROM meter_moves WHERE pan = was.pan AND is_set_aside;
                WITH entry AS (SELECT * FROM ledger WHERE id = ids[place]),
                     moved AS (UPDATE meters
                               SET (changed_at, revision, sgc, ti, krn, ken) =
                                   (entry.at, revision + 1, substr(to_meter, 27, 6)::integer,
                                    substr(to_meter, 33, 2)::smallint, substr(to_meter, 35, 1)::smallint, to_ken)
                               FROM entry WHERE meters.pan = was.pan)
                INSERT INTO meter_moves
                SELECT was.pan, key_of(was), was.revision + 1, id, at, false, false, meter, check_value, id_sm,
                       key_change, to_meter, to_ken, to_check_value, rollover
                FROM entry
                ON CONFLICT (pan, from_key) DO UPDATE
                SET (revision, request, at, is_confirmed, meter, check_value, id_sm, key_change, to_meter, to_ken,
                     to_check_value, rollover) =
                    (excluded.revision, excluded.request, excluded.at, false, excluded.meter, excluded.check_value,
                     excluded.id_sm, excluded.key_change, excluded.to_meter, excluded.to_ken,
                     excluded.to_check_value, excluded.rollover);
            ELSIF by_numbers[place] AND key_of(was) IS DISTINCT FROM key_of(to_meters[place]) THEN
                outdated := outdated || ids[place];
            END IF;
        END LOOP;
    END IF;
    IF outdated IS NOT NULL THEN
        DELETE FROM results WHERE request = ANY (outdated);
    END IF;
    RETURN outdated;
END $$;

-- As in migration 8, but that meter records follow in the same commit. The `outdated` results are not recorded.
CREATE PROCEDURE record_results(
    expected timestamptz, most_error interval, id_sms text[],
    ids uuid[], outcomes outcome[], modules text[], codes text[], details text[], signer_places integer[],
    meters text[], check_values text[], key_changes text[], to_meters text[], to_kens smallint[],
    to_check_values text[], rollovers boolean[], tokens text[], subclasses smallint[], fields integer[],
    tids integer[], reserveds boolean[], from_meters text[], by_numbers boolean[],
    OUT overruled uuid[], OUT outdated uuid[])
LANGUAGE plpgsql AS $$
DECLARE
    moment constant timestamptz := CASE WHEN clock_timestamp() BETWEEN expected - most_error AND expected + most_error
                                        THEN clock_timestamp() ELSE expected END;
    present         uuid[];
BEGIN
    IF NOT is_durable_session() THEN PERFORM refuse_session(); END IF;
    LOOP BEGIN
        INSERT INTO results (request, at, outcome, module, code, detail, signer, meter, check_value, key_change,
                             to_meter, to_ken, to_check_value, rollover, token, subclass, field, tid, is_reserved)
        SELECT ids[n], moment, outcomes[n], modules[n], codes[n], details[n],
               CASE WHEN signer_places[n] IS NOT NULL THEN coalesce(
                   (SELECT id FROM signers WHERE id_sm = id_sms[signer_places[n]]),
                   add_signer(id_sms[signer_places[n]])) END,
               meters[n], check_values[n], key_changes[n], to_meters[n], to_kens[n], to_check_values[n],
               rollovers[n], tokens[n], subclasses[n], fields[n], tids[n], reserveds[n]
        FROM (SELECT generate_series(1, cardinality(ids)) AS n) AS batch
        WHERE (ids[n] = ANY (present)) IS NOT TRUE;
        EXIT;
    EXCEPTION WHEN unique_violation THEN
        -- A second try after an unknown commit finds its own row. It is written again all the same, since
        -- only a write waits for the standbys.
        DECLARE
            known constant integer := coalesce(cardinality(present), 0);
        BEGIN
            WITH first AS (UPDATE results SET outcome = outcome WHERE request = ANY (ids) RETURNING request, outcome)
            SELECT coalesce(array_agg(request), '{}'),
                   coalesce(array_agg(request) FILTER (WHERE outcome <> outcomes[array_position(ids, request)]), '{}')
            INTO present, overruled FROM first;
            IF cardinality(present) <= known THEN
                RAISE;
            END IF;
        END;
    END; END LOOP;
    IF from_meters IS NOT NULL THEN
        outdated := follow_records(ids, present, from_meters, to_meters, by_numbers);
    END IF;
    COMMIT;
END $$;
