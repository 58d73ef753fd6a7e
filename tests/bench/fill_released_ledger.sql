-- :rows counted sales as version 0.1.0 wrote them, at 15 a second until a day ago, and a reading of their
-- module's counter for each hour. All are swept.

SET maintenance_work_mem = '1GB';

CREATE TEMP VIEW copies AS
SELECT n, moment, first_id_at(moment) AS id, 600727000000000009 AS pan,
       (extract(epoch FROM moment) / 60)::integer AS minute
FROM (SELECT generate_series(1, :rows) AS n) AS numbers,
     LATERAL (SELECT now() - interval '1 day' - (:rows - n) * interval '1 s' / 15 AS moment) AS m;

INSERT INTO requests
SELECT id, moment, pan, 1 + n % 2, minute, true, false, NULL, lpad(n::text, 32, '0'), 'issueCreditToken',
       'drn=00000000000 ea=11 tct=2 sgc=600001 krn=1 ti=1 ken=255 subclass=0 transferAmount=100',
       'stsvend AE24DCE1', '98457759'
FROM copies;

INSERT INTO results (request, at, outcome, tid, field, subclass, is_reserved, module, id_sm, meter, check_value, token)
SELECT id, moment + '2 ms', 'issued', 6398640, 100, 0, false, '98457759',
       'SMID.1:stsvend:98457759:20261221T163341Z:5C17E453152C5AED:0B1F', '60072700000000000900000211600001011',
       '6C3DE4', '06588057822586126764'
FROM copies;

INSERT INTO used_tids SELECT n, minute, minute FROM copies;

INSERT INTO counter_readings
SELECT '98457759', moment + '20 ms', moment + '30 ms', 100000000 - n, false FROM copies WHERE n % 54000 = 1 OR n = :rows;

UPDATE sweep SET next_id = first_id_at(now() - interval '5 minutes');
