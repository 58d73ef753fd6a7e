-- The first commit of a sale, which records the request and claims its TID before a module is asked.

-- One request, as a node sends it in JSON. This view has no rows: it is a row type that can gain a field in place.
-- Add a field at the end. An older node leaves it out, and it then reads as NULL. A flag is NULL for false.
CREATE OR REPLACE VIEW claim AS SELECT * FROM json_to_recordset('[]') AS fields (
    id               uuid,
    user_id          integer,
    message_id       text,
    address          inet,
    operation        operation,
    safe_replay      boolean,
    drops_refusal    boolean,   -- the user has had too many refusals, so it is recorded only if it goes on

    -- The misses that came before it arrived: those up to this serial, and those dated between these two times.
    known_miss       bigint,
    known_since_us   bigint,
    arrived_us       bigint,

    -- The minutes from which its TID may come. None if it needs no TID; only the earliest if the caller fixed it.
    earliest         integer,
    latest           integer,
    paced_after      integer,
    is_test_key      boolean,

    -- What it would cost, and the user's limits. `module` is NULL if the node has refused it already.
    module           text,
    is_counted       boolean,
    credit           numeric,
    is_currency      boolean,
    day_limit        numeric,
    meter_limit      bigint,

    -- The meter and the call's arguments, for the columns of `requests`.
    pan              bigint,
    is_by_number     boolean,   -- the key is the record's, and record_results() holds the tokens against that
    needs_same_key   boolean,   -- another key than the record's is refused, and not only counted
    ea               smallint,
    tct              smallint,
    sgc              integer,
    krn              smallint,
    ti               smallint,
    ken              smallint,
    allow_krn_update boolean,
    allow_ken_update boolean,
    allow_3kct       boolean,
    subclass         smallint,
    amount           numeric,
    token_time       bigint,
    flags            smallint,
    given            jsonb,     -- all the arguments, if those columns cannot say them
    arguments        text,      -- the same from a node of schema 12, which makes the line itself

    purpose          text,      -- NULL for `sale`
    reference        text       -- the meter may have it once
);


-- The rules of a claim ---------------------------------------------------------------------------------------
-- The planner inlines each of them. One that reads a table gives rows, since only then is it inlined.

-- An id bears its time. It must fit the database's clock, and not lie where the sweep has been.
CREATE OR REPLACE FUNCTION is_misdated(c claim, fits_the_clock boolean, swept_until uuid) RETURNS boolean
LANGUAGE sql IMMUTABLE RETURN NOT fits_the_clock OR c.id < swept_until;

-- With safe replay, an earlier request under the same messageId answers for this one.
CREATE OR REPLACE FUNCTION requests_to_replay(c claim) RETURNS SETOF uuid LANGUAGE sql STABLE AS $$
    SELECT id FROM live_requests(c.user_id, c.message_id)
$$;

-- A request that is to be sent again, or that an earlier one answers for, leaves no trace.
CREATE OR REPLACE FUNCTION is_recorded(decision text) RETURNS boolean LANGUAGE sql IMMUTABLE
RETURN decision IS NULL OR decision NOT IN ('misdated', 'replay', 'referenced');

-- Once fetchTokenResult has said that there are no tokens, a request that had reached a node by then gets none.
CREATE OR REPLACE FUNCTION misses_since_arrival(c claim) RETURNS SETOF bigint LANGUAGE sql STABLE AS $$
    SELECT serial FROM misses
    WHERE message_id = c.message_id AND user_id = c.user_id AND serial > c.known_miss
      AND date_part('epoch', at) * 1e6 NOT BETWEEN c.known_since_us AND c.arrived_us OFFSET 0
$$;

-- A request that would go to a module is held against its meter's record, if there is one.
CREATE OR REPLACE FUNCTION held_against_record(c claim) RETURNS TABLE (is_blocked boolean, has_other_key boolean)
LANGUAGE sql STABLE AS $$
    SELECT block_reason IS NOT NULL, c.is_by_number IS NULL AND (ea, sgc, krn, ti) <> (c.ea, c.sgc, c.krn, c.ti)
    FROM meters WHERE pan = c.pan AND c.module IS NOT NULL OFFSET 0
$$;

-- Nobody can say whether a minute before the horizon is free. A test key's minutes are never pruned.
CREATE OR REPLACE FUNCTION is_pruned(c claim, horizon integer) RETURNS boolean LANGUAGE sql IMMUTABLE
RETURN c.is_test_key IS NULL AND c.latest IS NOT NULL AND c.earliest < horizon;

CREATE OR REPLACE FUNCTION is_over_meter_limit(c claim, moment timestamptz) RETURNS boolean LANGUAGE sql STABLE
RETURN c.meter_limit IS NOT NULL AND has_had_tokens(c.pan, c.user_id, c.meter_limit, c.earliest, moment);

-- The key or the module's window ends before the meter's first free minute.
CREATE OR REPLACE FUNCTION is_exhausted(c claim, minute integer) RETURNS boolean LANGUAGE sql IMMUTABLE
RETURN minute > c.latest;


-- The steps of a batch ---------------------------------------------------------------------------------------

-- Decides each request by the rules, in their order, and writes it with its TID. db/ledger/rows.h explains the
-- decisions; NULL is the one to go on. Also gives the claims that have credit to spend, those that have a reference to
-- take, and those to count as disagreeing with a record.
CREATE OR REPLACE FUNCTION decide_and_write(
    batch json, node_name text, moment timestamptz, fits_the_clock boolean, over_limit uuid[],
    OUT decisions text[], OUT minutes integer[], OUT spending claim[], OUT referring claim[], OUT disagreeing claim[])
LANGUAGE plpgsql AS $$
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

-- Takes each claim's reference, from any request that ended without tokens. The primary key decides between nodes.
CREATE OR REPLACE FUNCTION take_references(claims claim[], moment timestamptz) RETURNS void LANGUAGE plpgsql AS $$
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

-- Spends these claims' credit. Returns those that do not fit their user's daily limit: if there are any, the caller
-- must take all of it back.
CREATE OR REPLACE FUNCTION spend_credit(claims claim[], on_day date) RETURNS uuid[] LANGUAGE plpgsql AS $$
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

CREATE OR REPLACE FUNCTION count_disagreements(claims claim[], moment timestamptz) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO meter_disagreements AS d
    SELECT DISTINCT ON (pan) pan, count(*) OVER (PARTITION BY pan), moment, user_id, sgc, krn, ti, ea
    FROM unnest(claims) ORDER BY pan
    ON CONFLICT (pan) DO UPDATE
    SET (calls, at, user_id, sgc, krn, ti, ea) = (d.calls + excluded.calls, excluded.at, excluded.user_id,
                                                  excluded.sgc, excluded.krn, excluded.ti, excluded.ea);
END $$;

-- Records a batch of claims. All their ids bear the time `dated`, and no two claim a TID for one meter. The batch is
-- in order of meter, and `users` in order of id, so that two batches cannot deadlock.
--
-- A user's lock orders three things: its safe replays, its daily limits, and its misses. It is shared unless the
-- user has one of the first two in this batch. The primary key of used_tids decides between nodes.
CREATE OR REPLACE PROCEDURE record_requests(
    node_name text, dated timestamptz, most_age interval, most_lead interval, users integer[], users_alone boolean[],
    batch json, OUT decisions text[], OUT minutes integer[], OUT disagreed uuid[], OUT clock timestamptz)
LANGUAGE plpgsql AS $$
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
