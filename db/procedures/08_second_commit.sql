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

    from_meter     text,      -- the meter's IDRecord, if the result may move its record or depends on it
    is_by_number   boolean
);

CREATE OR REPLACE FUNCTION add_signer(identity text) RETURNS integer LANGUAGE sql
BEGIN ATOMIC
    INSERT INTO signers (id_sm) VALUES (identity) ON CONFLICT (id_sm) DO UPDATE SET id_sm = identity RETURNING id;
END;

-- Moves a record, which the caller has locked, with the key change of a request. Only the latest set from each key
-- is kept.
CREATE OR REPLACE FUNCTION move_record(was meters, of_request uuid) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    DELETE FROM meter_moves WHERE pan = was.pan AND is_set_aside;
    WITH entry AS (SELECT * FROM ledger WHERE id = of_request),
         moved AS (UPDATE meters
                   SET (changed_at, revision, sgc, ti, krn, ken) =
                       (entry.at, revision + 1, target.sgc, target.ti, target.krn, to_ken)
                   FROM entry, id_record_fields(to_meter) AS target WHERE meters.pan = was.pan)
    INSERT INTO meter_moves
    SELECT was.pan, key_of(was), was.revision + 1, id, at, false, false, meter, check_value, id_sm, key_change,
           to_meter, to_ken, to_check_value, rollover
    FROM entry
    ON CONFLICT (pan, from_key) DO UPDATE
    SET (revision, request, at, is_confirmed, meter, check_value, id_sm, key_change, to_meter, to_ken, to_check_value,
         rollover) =
        (excluded.revision, excluded.request, excluded.at, false, excluded.meter, excluded.check_value, excluded.id_sm,
         excluded.key_change, excluded.to_meter, excluded.to_ken, excluded.to_check_value, excluded.rollover);
END $$;

-- Moves the records from which these results' key changes start. Takes back, and returns, the results of sales by
-- number whose record has meanwhile gone to a key on which they neither start nor end.
CREATE OR REPLACE FUNCTION follow_records(endings ending[]) RETURNS uuid[] LANGUAGE plpgsql AS $$
DECLARE
    outdated uuid[];
    moves    boolean;
    change   record;
    was      meters;
BEGIN
    SELECT array_agg(request) FILTER (WHERE to_meter IS NULL AND key_of(f.ea, f.sgc, f.ti, f.krn) IS DISTINCT FROM
                                            (SELECT key_of(ea, sgc, ti, krn) FROM meters WHERE pan = f.pan)),
           bool_or(to_meter IS NOT NULL)
    INTO outdated, moves FROM unnest(endings), id_record_fields(from_meter) AS f;

    IF moves THEN
        FOR change IN SELECT request, is_by_number, f.pan, key_of(f.ea, f.sgc, f.ti, f.krn) AS from_key,
                             key_of(t.ea, t.sgc, t.ti, t.krn) AS to_key
                      FROM unnest(endings), id_record_fields(from_meter) AS f, id_record_fields(to_meter) AS t
                      WHERE to_meter IS NOT NULL ORDER BY f.pan, request
        LOOP
            SELECT * INTO was FROM meters WHERE pan = change.pan FOR UPDATE;
            IF key_of(was) = change.from_key THEN
                PERFORM move_record(was, change.request);
            ELSIF change.is_by_number AND key_of(was) IS DISTINCT FROM change.to_key THEN
                outdated := outdated || change.request;
            END IF;
        END LOOP;
    END IF;
    IF outdated IS NOT NULL THEN
        DELETE FROM results WHERE request = ANY (outdated);
    END IF;
    RETURN outdated;
END $$;

-- Records a batch of endings, which is in order of id, and lets meter records follow in the same commit. The first
-- result for a request stands: `overruled` has those that had another. The `outdated` ones are not recorded. If the
-- database's clock has jumped since the requests were recorded, `expected` dates them.
CREATE OR REPLACE PROCEDURE record_results(expected timestamptz, most_error interval, batch json,
                                           OUT overruled uuid[], OUT outdated uuid[])
LANGUAGE plpgsql AS $$
DECLARE
    moment constant timestamptz := CASE WHEN clock_timestamp() BETWEEN expected - most_error AND expected + most_error
                                        THEN clock_timestamp() ELSE expected END;
    present   uuid[];
    known     integer;
    to_follow ending[];
BEGIN
    IF NOT is_durable_session() THEN PERFORM refuse_session(); END IF;
    LOOP BEGIN
        WITH fresh AS (SELECT CASE WHEN from_meter IS NOT NULL THEN e END AS followed, e.*
                       FROM json_populate_recordset(NULL::ending, batch) AS e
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
        SELECT array_agg(followed) INTO to_follow FROM fresh WHERE from_meter IS NOT NULL;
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
    IF to_follow IS NOT NULL THEN
        outdated := follow_records(to_follow);
    END IF;
    COMMIT;
END $$;
