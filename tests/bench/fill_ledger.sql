-- Adds :rows copies of a real vend's rows over the past 28 days, on :meters of the meters that `stsvend bench` uses.
-- They vary in user (20), supply group (5, from 201457, by the meter), kind (2), amount and token. The tokens are
-- random, but for the two bits that give their class.
-- The indexes with random keys are built afterwards, as full as years of inserts leave them.

SET maintenance_work_mem = '1GB';
SET work_mem = '512MB';

CREATE TEMP TABLE pans AS
SELECT (serial - 1)::integer AS serial, pan FROM unnest(':pans'::bigint[]) WITH ORDINALITY AS listed (pan, serial);
CREATE UNIQUE INDEX ON pans (serial);

CREATE TEMP TABLE model AS
SELECT q.*, tid, field, is_reserved, signer, check_value, token
FROM requests q JOIN results r ON r.request = q.id LIMIT 1;

INSERT INTO users (name, password_hash, roles) SELECT 'vendor-' || n, '', '{}' FROM generate_series(1, 19) AS n;

CREATE TEMP VIEW copies AS
SELECT n, moment, first_id_at(moment) AS new_id, (SELECT pan FROM pans WHERE serial = n % :meters) AS new_pan,
       (SELECT array_agg(id) FROM users)[1 + abs(hashint4(n) % 20)] AS new_user_id, 201457 + n % :meters % 5 AS new_sgc,
       (n % :meters % 7 = 6)::integer AS new_subclass, 1 + n % 2999 AS units, model.*
FROM model, (SELECT generate_series(1, :rows) AS n) AS numbers,
     LATERAL (SELECT now() - interval '28 days 5 min' + n * (interval '28 days' / :rows) AS moment) AS m;

CREATE TEMP TABLE put_off AS
SELECT indexname, indexdef FROM pg_indexes
WHERE indexname IN ('requests_by_message', 'requests_by_meter', 'results_by_token');
DROP INDEX requests_by_message, requests_by_meter, results_by_token;
ALTER TABLE used_tids DROP CONSTRAINT used_tids_pkey;

INSERT INTO requests (id, at, pan, user_id, minute, is_counted, is_currency, message_id, node, module, operation,
                      address, amount, subclass, ea, tct, sgc, krn, ti, ken)
SELECT new_id, moment, new_pan, new_user_id, minute, is_counted, is_currency, md5(n::text), node, module, operation,
       address, units, new_subclass, ea, tct, new_sgc, krn, ti, ken
FROM copies;

ALTER TABLE results DISABLE TRIGGER note_results;
INSERT INTO results (request, at, outcome, tid, field, subclass, is_reserved, module, signer, check_value, token)
SELECT new_id, moment, 'issued', tid, units, new_subclass, is_reserved, module, signer, check_value,
       lpad((hashint4extended(n, 0) & x'7FFFFFFFE7FFFFFF'::bigint)::text, 20, '0')
FROM copies;

ALTER TABLE results ENABLE TRIGGER note_results;

-- As a node under load leaves them, for the job that gives positions.
INSERT INTO unplaced (kind, is_own, ids)
SELECT 'request', false, array_agg(new_id ORDER BY n) FROM copies GROUP BY n / 1000 ORDER BY n / 1000;

INSERT INTO used_tids
SELECT new_pan, minute - 1440 * (1 + n / :meters), minute - 1440 * (1 + n / :meters) FROM copies;

DO $$ BEGIN
    EXECUTE (SELECT string_agg(regexp_replace(indexdef, ' WHERE|$', ' WITH (fillfactor = 70)\&'), ';') FROM put_off);
END $$;
ALTER TABLE used_tids ADD PRIMARY KEY (pan, minute) WITH (fillfactor = 70);

-- The totals are made in one step, and the background jobs start after these rows.
UPDATE sweep SET next_id = greatest(next_id, first_id_at(now() - interval '4 min'));
UPDATE tally SET next_id = (SELECT next_id FROM sweep);
INSERT INTO meters_seen
SELECT pan, max(at), max(at), max(sgc), 1, 1, 11, 2, 255, 0, false FROM requests GROUP BY pan ON CONFLICT DO NOTHING;
UPDATE meters_seen_until SET next_id = (SELECT next_id FROM sweep);
UPDATE sales_cursor SET next_id = (SELECT next_id FROM sweep);
DELETE FROM sales_totals;
INSERT INTO sales_totals SELECT * FROM sales_totals_between(first_id_at('epoch'), (SELECT next_id FROM sweep));
