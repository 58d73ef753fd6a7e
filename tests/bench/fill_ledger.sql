-- Adds :rows copies of a real vend's rows, over the million meters that `stsvend bench` uses.
-- The indexes with random keys are built afterwards, as full as years of inserts leave them.

SET maintenance_work_mem = '1GB';
SET work_mem = '512MB';

CREATE TEMP TABLE meters AS
SELECT (serial - 1)::integer AS serial, pan FROM unnest(':pans'::bigint[]) WITH ORDINALITY AS listed (pan, serial);
CREATE UNIQUE INDEX ON meters (serial);

CREATE TEMP TABLE model AS
SELECT q.*, tid, field, is_reserved, signer, check_value, token
FROM requests q JOIN results r ON r.request = q.id LIMIT 1;

CREATE TEMP VIEW copies AS
SELECT n, moment, first_id_at(moment) AS new_id, (SELECT pan FROM meters WHERE serial = n % 1000000) AS new_pan, model.*
FROM model, (SELECT generate_series(1, :rows) AS n) AS numbers,
     LATERAL (SELECT now() - interval '10 days' + n * interval '1 ms' AS moment) AS m;

CREATE TEMP TABLE put_off AS
SELECT indexname, indexdef FROM pg_indexes WHERE indexname IN ('requests_by_message', 'requests_by_meter');
DROP INDEX requests_by_message, requests_by_meter;
ALTER TABLE used_tids DROP CONSTRAINT used_tids_pkey;

INSERT INTO requests (id, at, pan, user_id, minute, is_counted, is_currency, message_id, node, module, operation,
                      address, amount, subclass, ea, tct, sgc, krn, ti, ken)
SELECT new_id, moment, new_pan, user_id, minute, is_counted, is_currency, md5(n::text), node, module, operation,
       address, amount, subclass, ea, tct, sgc, krn, ti, ken
FROM copies;

INSERT INTO results (request, at, outcome, tid, field, subclass, is_reserved, module, signer, check_value, token)
SELECT new_id, moment, 'issued', tid, field, subclass, is_reserved, module, signer, check_value, token FROM copies;

INSERT INTO used_tids
SELECT new_pan, minute - 1440 * (1 + n / 1000000), minute - 1440 * (1 + n / 1000000) FROM copies;

DO $$ BEGIN EXECUTE (SELECT string_agg(indexdef || ' WITH (fillfactor = 70)', ';') FROM put_off); END $$;
ALTER TABLE used_tids ADD PRIMARY KEY (pan, minute) WITH (fillfactor = 70);
