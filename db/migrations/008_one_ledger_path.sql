-- This changes no stored request or result, so its time does not grow with the ledger. The indexes that go
-- with it are built beside the vends, by db/indexes.cpp.

-- While this waits for a lock, so does every vend. So it does not queue behind a transaction that has already
-- run long, and it waits 3 s in all. The order is the one in which a node of version 0.1.0 writes.
DO $$
DECLARE
    names constant regclass[] := '{results,requests,ledger,charges,tid_horizon,counter_readings,misses,kmcs,'
                                 'key_loads,audit}';
    name           regclass;
    holders        text;
    deadline       timestamptz := clock_timestamp() + interval '3 seconds';
BEGIN
    SELECT string_agg(DISTINCT pid::text, ', ') INTO holders FROM pg_locks l JOIN pg_stat_activity a USING (pid)
    WHERE l.relation = ANY (names) AND a.datname = current_database() AND pid <> pg_backend_pid()
      AND a.backend_type = 'client backend' AND a.xact_start < now() - interval '3 seconds';
    IF holders IS NOT NULL THEN
        RAISE lock_not_available;
    END IF;
    FOREACH name IN ARRAY names LOOP
        PERFORM set_config('lock_timeout',
                           greatest(ceil(extract(epoch FROM deadline - clock_timestamp()) * 1000), 1)::text, true);
        EXECUTE format('LOCK TABLE %s', name);
    END LOOP;
EXCEPTION WHEN lock_not_available THEN
    RAISE 'The ledger is in use by a backup or a long report%. Migrate when that has ended.',
          coalesce(' (backend ' || holders || ')', '');
END $$;


-- Nodes of version 0.1.0 -------------------------------------------------------------------------------------

-- Such a node may still save the tokens that it has in hand. All else that it does to the ledger fails, and so
-- does its check of the database, which reads `kmcs`: a load balancer then passes it by.
CREATE FUNCTION refuse_old_node() RETURNS boolean LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF current_setting('application_name') LIKE 'stsvend %' THEN
        RAISE operator_intervention USING MESSAGE = 'Upgrade this node: the schema is newer than it is.';
    END IF;
    RETURN true;
END $$;

ALTER TABLE kmcs RENAME TO trusted_kmcs;
CREATE VIEW kmcs AS SELECT * FROM trusted_kmcs WHERE refuse_old_node();

-- Its quick claim names this column, and falls back on open_requests().
ALTER TABLE requests RENAME counted TO is_counted;

DROP FUNCTION open_requests, claim_minute, advance_sweep, settle, message_lock, totals_between;
CREATE FUNCTION open_requests(text, uuid[], integer[], text[], integer[], boolean[], text[], text[], bigint[],
                              integer[], integer[], boolean[], numeric[], boolean[], numeric[], integer[], text[],
                              boolean[])
RETURNS boolean LANGUAGE sql RETURN refuse_old_node();


-- Typed columns ----------------------------------------------------------------------------------------------

CREATE TYPE operation AS ENUM ('issueCreditToken', 'issueMseToken', 'issueSetControlToken',
                               'issueKeyChangeTokens', 'issueDitkChangeTokens', 'issueMeterTestToken');

-- A row from before this version has `call` and `arguments`, and none of the new columns. A later one has
-- `operation`, and has `arguments` only if the typed columns cannot say all of the call. The views hide this.
ALTER TABLE requests
    ALTER call DROP NOT NULL,
    ALTER arguments DROP NOT NULL,
    ADD address         inet,
    ADD amount          numeric,
    -- These three are NULL where the caller left the default.
    ADD allow_krn_update boolean,
    ADD allow_ken_update boolean,
    ADD allow_3kct      boolean,
    ADD subclass        smallint,
    ADD ea              smallint,
    ADD tct             smallint,
    ADD krn             smallint,
    ADD ti              smallint,
    ADD ken             smallint,
    ADD flags           smallint,
    ADD sgc             integer,
    ADD operation       operation,
    ADD token_time      bigint;

-- Each module's identity is long, and stands here once.
CREATE TABLE signers (
    id    integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    id_sm text NOT NULL UNIQUE
);

-- With a signer, `id_sm` is NULL, and so is `meter` if the request's columns say the same. `repeats` is
-- NULL for none.
ALTER TABLE results ADD signer integer, ALTER repeats DROP NOT NULL, ALTER repeats DROP DEFAULT;

-- The line that server/vending/request.cpp writes for a call.
CREATE FUNCTION arguments_of(q requests) RETURNS text LANGUAGE sql STABLE
RETURN coalesce(q.arguments, concat(
    'drn=', CASE WHEN q.pan >= 600727e12 THEN substr(q.pan::text, 7, 11)
                 ELSE substr(lpad(q.pan::text, 18, '0'), 5, 13) END,
    ' ea=', q.ea, ' tct=', q.tct, ' sgc=', q.sgc, ' krn=', q.krn, ' ti=', q.ti, ' ken=', q.ken,
    ' allowKrnUpdate=' || q.allow_krn_update::text, ' allowKenUpdate=' || q.allow_ken_update::text,
    ' allow3Kct=' || q.allow_3kct::text, ' subclass=', q.subclass, ' transferAmount=', q.amount,
    ' tokenTime=' || q.token_time::text, ' flags=' || q.flags::text));

CREATE OR REPLACE VIEW ledger AS
SELECT q.id, q.at, u.name AS user_name, q.user_id, q.message_id, coalesce(q.call, q.operation::text) AS call,
       arguments_of(q) AS arguments, q.pan,
       CASE WHEN q.operation IS NULL THEN q.node ELSE 'stsvend ' || q.node END AS node,
       r.outcome, r.module, r.code, r.detail, coalesce(r.id_sm, s.id_sm) AS id_sm,
       coalesce(r.meter, CASE WHEN r.signer IS NOT NULL THEN
           concat(lpad(q.pan::text, 18, '0'), '0000', lpad(q.tct::text, 2, '0'), lpad(q.ea::text, 2, '0'),
                  lpad(q.sgc::text, 6, '0'), lpad(q.ti::text, 2, '0'), q.krn) END) AS meter,
       r.check_value, r.key_change, r.to_meter, r.to_ken, r.to_check_value, r.rollover, r.token, r.subclass,
       r.field, r.tid, r.is_reserved, CASE WHEN r.request IS NOT NULL THEN coalesce(r.repeats, 0) END AS repeats
FROM requests q
JOIN users u ON u.id = q.user_id
LEFT JOIN results r ON r.request = q.id
LEFT JOIN signers s ON s.id = r.signer;

-- The number after `name=` in the `arguments` of a row from before this version, if it is a plain one.
CREATE FUNCTION old_argument(q requests, name text) RETURNS numeric LANGUAGE sql IMMUTABLE
RETURN CASE WHEN q.operation IS NULL
            THEN substring(q.arguments FROM '^.* ' || name || '=(-?[0-9.]+(?:e[-+][0-9]+)?)(?: |$)')::numeric END;

-- The requests that were issued, with typed columns whichever version wrote them. It holds no token.
CREATE VIEW sales AS
SELECT q.id, q.at, q.user_id, q.message_id, coalesce(q.operation, q.call::operation) AS operation, q.address, q.pan,
       coalesce(q.sgc, old_argument(q, 'sgc')::integer) AS sgc,
       coalesce(q.krn, old_argument(q, 'krn')::smallint) AS krn,
       coalesce(q.ti, old_argument(q, 'ti')::smallint) AS ti,
       coalesce(q.ea, old_argument(q, 'ea')::smallint) AS ea,
       r.subclass, coalesce(q.amount, old_argument(q, 'transferAmount')) AS amount, r.tid, r.module
FROM requests q JOIN results r ON r.request = q.id
WHERE r.outcome = 'issued';

-- A user's requests under a messageId that have tokens, or may yet get some.
-- Without the + 0, a planner that has no statistics yet reads the index of all that user's requests.
CREATE FUNCTION live_requests(of_user integer, message text) RETURNS TABLE (id uuid, at timestamptz)
LANGUAGE sql STABLE AS $$
    SELECT q.id, q.at FROM requests q
    WHERE message_key(q.message_id) = message_key(message) AND q.message_id = message AND q.user_id + 0 = of_user
      AND coalesce(q.operation <> 'issueMeterTestToken', q.call <> 'issueMeterTestToken')
      AND NOT EXISTS (SELECT FROM results r WHERE r.request = q.id AND r.outcome <> 'issued' OFFSET 0)
$$;

CREATE FUNCTION latest_request(of_user integer, message text) RETURNS uuid LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (SELECT id FROM live_requests(of_user, message) ORDER BY at DESC, id DESC LIMIT 1);
END $$;

CREATE OR REPLACE FUNCTION standing_request(of_user integer, message text) RETURNS uuid LANGUAGE plpgsql STABLE AS $$
BEGIN
    PERFORM refuse_old_node();
    RETURN latest_request(of_user, message);
END $$;


-- Time -------------------------------------------------------------------------------------------------------

-- The earlier of the database's time and a node's, for whatever cannot be undone. Fails if they disagree.
CREATE FUNCTION agreed_time(node_time timestamptz, most_skew interval) RETURNS timestamptz LANGUAGE plpgsql AS $$
DECLARE
    moment constant timestamptz := clock_timestamp();
BEGIN
    IF moment NOT BETWEEN node_time - most_skew AND node_time + most_skew THEN
        RAISE SQLSTATE '57ST1' USING MESSAGE = 'The clocks of the database and of this node disagree.';
    END IF;
    RETURN least(moment, node_time);
END $$;

-- The time by which things are pruned. It follows the agreed time, but no quicker than the nodes' stopwatches
-- allow. So a jump of both clocks, as when they share a machine, does not carry it along.
-- It is NULL until the clocks first agree.
CREATE TABLE pruning_clock (time timestamptz);
INSERT INTO pruning_clock VALUES (NULL);

-- The order of misses, which no clock can disturb.
CREATE SEQUENCE miss_serials;
ALTER TABLE misses ADD serial bigint NOT NULL DEFAULT nextval('miss_serials');

ALTER TABLE tid_horizon
    -- Rows before this minute have been deleted, or are being. NULL until this version has moved the horizon.
    ADD pruned_before integer,
    ADD is_pruning    boolean NOT NULL DEFAULT false,
    -- While a horizon that a clock carried off is being repaired: where it goes, and the next request whose
    -- TID is to be put back first.
    ADD repair_minute integer,
    ADD repair_next_id uuid;


-- Nodes ------------------------------------------------------------------------------------------------------

-- A node counts as alive while it has a row here, and a connection that bears its name. Another node deletes
-- the row when `beats` has stood still for too long by its own stopwatch.
CREATE TABLE nodes (
    name            text PRIMARY KEY,
    beats           bigint NOT NULL DEFAULT 1,
    longest_request interval NOT NULL
);

CREATE VIEW living_nodes AS
SELECT * FROM nodes WHERE 'stsvend ' || name IN (SELECT application_name FROM pg_stat_get_activity(NULL));

-- A node sets synchronous_commit for its session. If that is gone, a pooler has come between.
CREATE FUNCTION is_durable_session() RETURNS boolean LANGUAGE sql STABLE
RETURN current_setting('synchronous_commit') NOT IN ('off', 'local');

CREATE FUNCTION refuse_session() RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    RAISE SQLSTATE '57ST2' USING MESSAGE = 'This session has lost its settings. Is there a pooler?';
END $$;

-- Every procedure from here on commits by itself. So a node whose link goes silent between a call and its Sync
-- leaves no lock behind.

-- Shows that a node is alive, and that a vend could commit: it writes so many rows as a vend does, takes them
-- back, and commits. Without a name it leaves nothing behind.
CREATE PROCEDURE probe_ledger(node_name text, longest interval, trial_rows integer,
                              OUT horizon integer, OUT is_behind_sweep boolean, OUT last_miss bigint,
                              OUT clock timestamptz)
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
        PERFORM FROM misses, spending, signers LIMIT 0;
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


-- The first commit of a vend ---------------------------------------------------------------------------------

-- The first minute from `earliest` on that a meter has not had. IEC 62055-41 6.3.5.2: 00:01 is reserved.
CREATE FUNCTION free_minute(meter bigint, earliest integer) RETURNS integer LANGUAGE plpgsql STABLE AS $$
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

CREATE FUNCTION has_minute(meter bigint, wanted integer) RETURNS boolean LANGUAGE sql STABLE
RETURN EXISTS (SELECT FROM used_tids WHERE pan = meter AND minute = wanted);

-- A meter keeps its 50 highest TIDs, and rejects a lower one. This gives the first minute from `earliest` on that
-- is above the lowest of them, whichever tokens were entered. Those after `out_of_reach` count as 49 at most: version
-- 0.1.0 let a meter have more, and no sale could pass them. A test key's far TIDs are no guide to a real meter.
CREATE FUNCTION above_forgotten(meter bigint, earliest integer, paced_after integer, out_of_reach integer)
RETURNS integer LANGUAGE plpgsql STABLE AS $$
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

-- When each user last had a paced TID for a meter.
CREATE TABLE paced_claims (
    pan     bigint NOT NULL,
    user_id integer NOT NULL,
    at      timestamptz NOT NULL,
    PRIMARY KEY (pan, user_id)
);

-- Decides on a TID that lies after `paced_after`. `latest` is NULL for a fixed one. It is volatile, so it sees what
-- was committed before it had the meter's lock.
CREATE FUNCTION check_lead(meter bigint, of_user integer, earliest integer, latest integer, wanted integer,
                           paced_after integer, moment timestamptz) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    next_year integer := (extract(epoch FROM moment) / 60)::integer + 400 * 1440;
    others    integer;
BEGIN
    PERFORM pg_advisory_xact_lock((meter >> 31)::integer, (meter & 2147483647)::integer);

    -- Of tokens that are dated so far, a meter gets 40. Only 20 may lie beyond next year, so that one wrong date leaves
    -- room for each month's reserved token. Ordinary ones may fill only half of the minutes that are left.
    IF earliest > paced_after THEN
        IF EXISTS (SELECT FROM used_tids WHERE pan = meter AND minute = wanted AND keep IS NULL) THEN RETURN NULL; END IF;
        IF (SELECT count(*) >= least(40, (latest - paced_after + 1) / 2)
                   OR (wanted > next_year AND count(*) FILTER (WHERE minute > next_year) >= 20)
            FROM (SELECT minute FROM used_tids WHERE pan = meter AND minute > paced_after AND keep IS NULL LIMIT 40) AS far)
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

-- Whether a user has had `most` tokens for a meter on this day of UTC, with those that it may yet get. Call it under
-- the user's lock. Counting reads all of the meter's requests, so it is skipped where each of them took a new
-- TID and the meter has few recent ones: for a user who can set no flag.
CREATE FUNCTION has_had_tokens(meter bigint, of_user integer, most bigint, earliest integer, moment timestamptz)
RETURNS boolean LANGUAGE plpgsql STABLE AS $$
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

-- Adds to a user's credit for a day, and returns the total. Call it under the user's lock. Refunds come as rows
-- of their own, since they take no lock, and are folded in here.
CREATE FUNCTION spend(of_user integer, on_day date, in_currency boolean, more numeric) RETURNS numeric
LANGUAGE plpgsql AS $$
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

-- Spends the credit of those requests in a batch that have a daily limit and are going on. Returns the places of
-- those that do not fit: if there are any, the caller must take all of it back.
CREATE FUNCTION spend_batch(on_day date, ids uuid[], decisions text[], user_ids integer[], currencies boolean[],
                            credits numeric[], day_limits numeric[]) RETURNS integer[] LANGUAGE plpgsql AS $$
DECLARE
    budget     record;
    total      numeric;
    place      integer;
    over_limit integer[] := '{}';
BEGIN
    FOR budget IN SELECT user_ids[n] AS user_id, currencies[n] AS is_currency, sum(credits[n]) AS credit,
                         min(day_limits[n]) AS day_limit, array_agg(n) AS places
                  FROM generate_subscripts(day_limits, 1) AS n
                  WHERE day_limits[n] IS NOT NULL AND decisions[n] IS NULL
                    -- A request that was held up on its way may have been refused already, so no refund will come.
                    AND NOT EXISTS (SELECT FROM results WHERE request = ids[n] OFFSET 0)
                  GROUP BY 1, 2
    LOOP
        total := spend(budget.user_id, on_day, budget.is_currency, budget.credit);
        CONTINUE WHEN total <= budget.day_limit;
        total := total - budget.credit;
        FOREACH place IN ARRAY budget.places LOOP
            IF total + credits[place] > day_limits[place] THEN
                over_limit := over_limit || place;
            ELSE
                total := total + credits[place];
            END IF;
        END LOOP;
    END LOOP;
    RETURN over_limit;
END $$;

-- Records a batch of requests, and claims their TIDs. db/ledger/records.h explains the decisions; here NULL is
-- the one to go on. All the ids bear the time `dated`. No two claims are for one meter. The batch is in order of
-- meter, and `users` in order of id, so that two batches cannot deadlock.
--
-- A user's lock orders three things: its safe replays, its daily limits, and its misses. It is shared unless the
-- user has one of the first two in this batch. The primary key of used_tids decides between nodes.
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
    OUT decisions text[], OUT minutes integer[], OUT clock timestamptz)
LANGUAGE plpgsql AS $$
DECLARE
    moment     timestamptz;
    over_limit integer[];
    too_much   integer[];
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
                 SELECT n, newest.minute AS newest, run_start,
                        CASE WHEN run_start > earliests[n] AND latests[n] IS NOT NULL AND paced_afters[n] IS NOT NULL
                             THEN above_forgotten(pans[n], earliests[n], paced_afters[n], greatest(
                                      latests[n], (extract(epoch FROM moment) / 60)::integer + 7 * 1440))
                             ELSE earliests[n] END AS start
                 FROM (SELECT generate_series(1, cardinality(ids)) AS n) AS batch
                 LEFT JOIN LATERAL (SELECT minute, run_start FROM used_tids
                                    WHERE pan = pans[n] AND minute >= earliests[n]
                                    ORDER BY minute DESC LIMIT 1) AS newest ON true
                 OFFSET 0),
             free AS (
                 SELECT n, newest, least(start, run_start) AS run_start,
                        CASE WHEN newest IS NULL OR latests[n] IS NULL THEN start
                             WHEN run_start <= start AND newest % 1440 <> 0 THEN newest + 1
                             ELSE free_minute(pans[n], start) END AS minute
                 FROM searches OFFSET 0),
             decided AS MATERIALIZED (
                 SELECT n, newest, run_start, minute,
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
        SELECT array_agg(decision), array_agg(minute) INTO decisions, minutes FROM decided;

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
    COMMIT;
    clock := clock_timestamp();
END $$;

-- Says for good that a user's messageId has no tokens, unless it finds that it has. A batch that read `misses`
-- too early holds the user's lock until its requests can be seen.
CREATE PROCEDURE rule_out(of_user integer, message text, not_before timestamptz, agreed timestamptz, OUT found_id uuid)
LANGUAGE plpgsql AS $$
BEGIN
    IF NOT is_durable_session() THEN PERFORM refuse_session(); END IF;
    INSERT INTO misses VALUES (of_user, message, greatest(clock_timestamp(), not_before, agreed));
    COMMIT;
    PERFORM pg_advisory_xact_lock(of_user);
    COMMIT;
    found_id := latest_request(of_user, message);
END $$;


-- The second commit of a vend --------------------------------------------------------------------------------

CREATE FUNCTION add_signer(identity text) RETURNS integer LANGUAGE sql
BEGIN ATOMIC
    INSERT INTO signers (id_sm) VALUES (identity) ON CONFLICT (id_sm) DO UPDATE SET id_sm = identity RETURNING id;
END;

-- Records a batch of results, in order of id. The first result for a request stands: `overruled` has those
-- that had another. If the database's clock has jumped since the requests were recorded, `expected` dates them.
CREATE PROCEDURE record_results(
    expected timestamptz, most_error interval, id_sms text[],
    ids uuid[], outcomes outcome[], modules text[], codes text[], details text[], signer_places integer[],
    meters text[], check_values text[], key_changes text[], to_meters text[], to_kens smallint[],
    to_check_values text[], rollovers boolean[], tokens text[], subclasses smallint[], fields integer[],
    tids integer[], reserveds boolean[], OUT overruled uuid[])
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
    COMMIT;
END $$;

-- Counts that tokens are given again. The write also waits, as a read would not, until the standbys have them.
CREATE PROCEDURE count_repeat(of_request uuid, OUT is_there boolean) LANGUAGE plpgsql AS $$
BEGIN
    IF NOT is_durable_session() THEN PERFORM refuse_session(); END IF;
    UPDATE results SET repeats = coalesce(repeats, 0) + 1 WHERE request = of_request AND outcome = 'issued';
    is_there := FOUND;
    COMMIT;
END $$;


-- Settling, and the totals -----------------------------------------------------------------------------------

-- The planner takes a narrow range of ids for one row, and may then read a whole range for each row that it joins.
-- So from here on OFFSET 0 makes it look each result up by its key.

-- Ends the requests in a range of ids that have no result and will get none: their node is gone, or they are
-- older than any of its requests runs. A node that is wrongly thought dead loses the race in `results` and
-- withholds its tokens, so a mistake here costs a transaction and never a token.
CREATE PROCEDURE settle(first_id uuid, last_id uuid, moment timestamptz, OUT settled bigint)
LANGUAGE plpgsql AS $$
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

CREATE FUNCTION totals_between(first_id uuid, next_id uuid) RETURNS SETOF hourly_totals LANGUAGE sql STABLE AS $$
    SELECT date_trunc('hour', q.at, 'UTC'), coalesce(r.module, ''), count(*) FILTER (WHERE r.outcome = 'issued'),
           count(*) FILTER (WHERE q.is_counted AND r.outcome IN ('issued', 'withheld')),
           count(*) FILTER (WHERE r.outcome <> 'issued')
    FROM requests q, LATERAL (SELECT outcome, module FROM results WHERE request = q.id OFFSET 0) AS r
    WHERE q.id >= first_id AND q.id < next_id
    GROUP BY 1, 2
$$;

-- Settles up to `most` requests from `first_id` on and before `end_id`. Gives the id before which all of them
-- have a result.
CREATE PROCEDURE settle_step(first_id uuid, end_id uuid, most integer, moment timestamptz, OUT stop_id uuid)
LANGUAGE plpgsql AS $$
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

-- Moves the sweep on by up to `most` requests that are older than `lag`, and adds them to hourly_totals.
CREATE PROCEDURE advance_sweep(moment timestamptz, lag interval, most integer, OUT more boolean)
LANGUAGE plpgsql AS $$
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


-- Reconciling ------------------------------------------------------------------------------------------------

-- Each charge before this id is in one of two places. Most are only counted, in the `charged_after` of their
-- module's reading before them. Those of unknown outcome, or under way at a reading, are in `doubtful_charges`.
CREATE TABLE tally (next_id uuid NOT NULL);
INSERT INTO tally VALUES (first_id_at('epoch'));

ALTER TABLE counter_readings
    ADD charged_after bigint NOT NULL DEFAULT 0,
    -- Taken while the clock was ahead, and not used.
    ADD is_misdated   boolean NOT NULL DEFAULT false;

CREATE TABLE doubtful_charges AS SELECT * FROM charges WITH NO DATA;
CREATE INDEX ON doubtful_charges (ended_at);

-- `charges` for a range of ids, written so that each table is read for that range alone.
CREATE FUNCTION charges_between(first_id uuid, next_id uuid) RETURNS SETOF charges LANGUAGE sql STABLE AS $$
    SELECT q.id, q.message_id, q.at, coalesce(r.at, 'infinity'), r.outcome,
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

-- The time of a module's last reading before a moment, as a row, so that the planner can inline it.
CREATE FUNCTION reading_before(of_module text, moment timestamptz) RETURNS SETOF timestamptz LANGUAGE sql STABLE AS $$
    SELECT at FROM counter_readings WHERE module = of_module AND at < moment AND NOT is_misdated
    ORDER BY at DESC LIMIT 1
$$;

-- Where the tally goes on. What lies well before the first reading is in no period.
CREATE FUNCTION first_untallied_id() RETURNS uuid LANGUAGE sql STABLE
RETURN (SELECT greatest(next_id, first_id_at((SELECT min(at) FROM counter_readings) - interval '1 day')) FROM tally);

-- Moves the tally on by up to `most` requests, behind the sweep.
CREATE PROCEDURE advance_tally(moment timestamptz, most integer, OUT more boolean) LANGUAGE plpgsql AS $$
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


-- After a clock has jumped -----------------------------------------------------------------------------------

-- No request is recorded behind the sweep, so a sweep that stands in the future is taken back: to the last hour
-- that has totals, since version 0.1.0 went on selling behind it. What the ledger holds from that hour on is
-- taken out of the totals and the tally, to be counted again.
CREATE PROCEDURE rewind_sweep(moment timestamptz, lag interval, OUT was_rewound boolean) LANGUAGE plpgsql AS $$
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

-- Version 0.1.0 moved the horizon by the database's clock alone, and after a second jump it deleted TIDs that
-- were still needed. This puts back those of the last fifteen days from the ledger, `most` at a time: a module
-- takes a TID up to seven days ahead, and the horizon then comes down to eight days ago. If TIDs were deleted
-- and the ledger was pruned as well, it comes down only to seven days after the last sale that is gone.
CREATE PROCEDURE repair_horizon(moment timestamptz, most integer, OUT more boolean, OUT repaired_to integer)
LANGUAGE plpgsql AS $$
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


-- Key work ---------------------------------------------------------------------------------------------------

-- A change that cannot be undone is announced in the audit trail before it is made. The entry that tells how
-- it ended points back to that one.
ALTER TABLE audit ADD COLUMN intent bigint;
CREATE INDEX ON audit (intent) WHERE intent IS NOT NULL;

-- Keys are written as SGC/KRN. `chosen` is empty if the operator wants all that the file has. `in_use` are the
-- keys that the module had before the load and must have after it. A load is held, and its slot left
-- unfinished, if the module refuses one of those.
ALTER TABLE key_loads
    ADD COLUMN chosen  text[]  NOT NULL DEFAULT '{}',
    ADD COLUMN in_use  text[]  NOT NULL DEFAULT '{}',
    ADD COLUMN is_held boolean NOT NULL DEFAULT false;

-- What each module's registers held when a node last read them, so that the next need not read them all
-- before it sells. It holds no key, and nothing rests on it: a register is read before it makes a token.
-- `cards` are the attributes of each of `registers`, as SM?GA gives them.
CREATE TABLE module_keys (
    public_key_id text PRIMARY KEY,
    registers     integer[] NOT NULL,
    cards         text[] NOT NULL,
    saved_at      timestamptz NOT NULL DEFAULT now()
);


-- Callers ----------------------------------------------------------------------------------------------------

ALTER TABLE users
    -- For one meter in a day of UTC. NULL for the default of the user's roles.
    ADD tokens_per_meter bigint,
    -- On each node. NULL for no limit.
    ADD calls_per_minute bigint;

-- The refusals that are not in `requests`, because their user had too many. Each node writes its own rows, and writes
-- the whole count, so that a second try adds nothing.
CREATE TABLE refusal_counts (
    hour    timestamptz NOT NULL,
    user_id integer NOT NULL,
    code    text NOT NULL,
    node    text NOT NULL,
    refused bigint NOT NULL,
    PRIMARY KEY (hour, user_id, code, node)
);

-- Meters whose TIDs were seen far ahead, for the alert. `minute` is the 40th highest, or the highest if that
-- lies beyond next year.
CREATE TABLE meters_ahead (
    pan        bigint PRIMARY KEY,
    minute     integer NOT NULL,
    noticed_at timestamptz NOT NULL DEFAULT now()
);
