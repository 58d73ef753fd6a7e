-- The second commit of a sale, which records the result before the caller is answered.

-- One result, as a node sends it in JSON. Like `claim`, this view is a row type. Add a field at the end.
CREATE OR REPLACE VIEW ending AS SELECT * FROM json_to_recordset('[]') AS fields (
    -- For the columns of `results`. The module's identity goes to `signers`.
    request        uuid,
    outcome        outcome,
    module         text,
    code           text,
    detail         text,
    id_sm          text,
    meter          text,
    check_value    text,
    key_change     text,
    to_meter       text,
    to_ken         smallint,
    to_check_value text,
    rollover       boolean,
    token          text,
    subclass       smallint,
    field          integer,
    tid            integer,
    is_reserved    boolean,

    -- What its tokens have to do with the meter's record and history.
    is_by_number   boolean,
    needs_same_key boolean,
    has_agreed     boolean,   -- the first commit counted no disagreement
    is_batch       boolean
);

CREATE OR REPLACE FUNCTION add_signer(identity text) RETURNS integer LANGUAGE sql
BEGIN ATOMIC
    INSERT INTO signers (id_sm) VALUES (identity) ON CONFLICT (id_sm) DO UPDATE SET id_sm = identity RETURNING id;
END;

-- Tokens that rest on a record stand only while it is on the key where they start, or where they end.
CREATE OR REPLACE FUNCTION is_overtaken(e ending, named bigint, record_key bigint) RETURNS boolean LANGUAGE sql IMMUTABLE
RETURN CASE WHEN record_key IS NULL THEN e.is_by_number IS TRUE
            ELSE (e.is_by_number IS TRUE OR e.needs_same_key IS TRUE)
                 AND record_key NOT IN (named, coalesce(key_of(e.to_meter), named)) END;

-- Puts a key change in its meter's history, and moves a record from which it starts. The caller has locked that.
CREATE OR REPLACE FUNCTION follow_key_change(e ending, q requests, record_key bigint) RETURNS void LANGUAGE plpgsql AS $$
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

-- Lets the meters' records and histories follow these results. Takes back, and returns, those that are overtaken.
CREATE OR REPLACE FUNCTION follow_records(endings ending[]) RETURNS uuid[] LANGUAGE plpgsql AS $$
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

-- A standby that lagged was promoted, and never had these requests or their TIDs. Nobody could fetch their tokens.
CREATE OR REPLACE FUNCTION withhold_orphans(ids uuid[]) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO results (request, at, outcome, module, code, detail)
    SELECT request, at, 'withheld', module, 'EService', 'The database had lost the request.' FROM take_back_results(ids);
END $$;

-- Records a batch of endings, which is in order of id, and lets meter records follow in the same commit. The first
-- result for a request stands: `overruled` has those that had another, or have no request. The `outdated` ones are
-- not recorded. If the database's clock has jumped since the requests were recorded, `expected` dates them.
CREATE OR REPLACE PROCEDURE record_results(expected timestamptz, most_error interval, batch json,
                                           OUT overruled uuid[], OUT outdated uuid[])
LANGUAGE plpgsql AS $$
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
