-- Adds :rows copies of a real vend's rows, over the million meters that `stsvend bench` uses.
-- The indexes with random keys are built afterwards, as full as years of inserts leave them.

SET maintenance_work_mem = '1GB';
SET work_mem = '512MB';

CREATE FUNCTION pg_temp.with_luhn(digits text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    total integer := 0;
    term  integer;
BEGIN
    FOR i IN 1 .. length(digits) LOOP
        term := substr(reverse(digits), i, 1)::integer * (1 + i % 2);
        total := total + term / 10 + term % 10;
    END LOOP;
    RETURN digits || (10 - total % 10) % 10;
END $$;

-- Check digits are slow to make, so only the meters that are searched for get them. The rest lie beside their
-- true numbers in the indexes.
CREATE FUNCTION pg_temp.pan_of(serial bigint) RETURNS bigint LANGUAGE sql AS $$
    SELECT CASE WHEN serial < 100
                THEN pg_temp.with_luhn('600727' || pg_temp.with_luhn((9900000000 + serial)::text))::bigint
                ELSE 600727990000000000 + serial * 100 END $$;

CREATE TEMP TABLE model AS
SELECT q.*, tid, field, subclass, is_reserved, id_sm, meter, check_value, token
FROM requests q JOIN results r ON r.request = q.id LIMIT 1;

CREATE TEMP VIEW copies AS
SELECT n, moment, first_id_at(moment) AS new_id, pg_temp.pan_of(n * 7919::bigint % 1000000) AS new_pan, model.*
FROM model, (SELECT generate_series(1, :rows) AS n) AS numbers,
     LATERAL (SELECT now() - interval '10 days' + n * interval '1 ms' AS moment) AS m;

DROP INDEX requests_message_id_at_idx, requests_pan_id_idx, requests_user_id_id_idx;
ALTER TABLE used_tids DROP CONSTRAINT used_tids_pkey;

INSERT INTO requests (id, at, pan, user_id, minute, counted, is_currency, message_id, call, arguments, node, module)
SELECT new_id, moment, new_pan, user_id, minute, counted, is_currency, md5(n::text), call, arguments, node, module
FROM copies;

INSERT INTO results (request, at, outcome, tid, field, subclass, is_reserved, module, id_sm, meter, check_value, token)
SELECT new_id, moment, 'issued', tid, field, subclass, is_reserved, module, id_sm, meter, check_value, token
FROM copies;

INSERT INTO used_tids
SELECT new_pan, minute - 1440 * (1 + n / 1000000), minute - 1440 * (1 + n / 1000000) FROM copies;

CREATE INDEX ON requests (message_id, at) WITH (fillfactor = 70);
CREATE INDEX ON requests (pan, id) WITH (fillfactor = 70);
CREATE INDEX ON requests (user_id, id);
ALTER TABLE used_tids ADD PRIMARY KEY (pan, minute) WITH (fillfactor = 70);
