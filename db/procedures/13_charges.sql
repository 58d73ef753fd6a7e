-- Counting the transactions that each module was charged, for `stsvend reconcile`.
--
-- The planner takes a narrow range of ids for one row, and may then read a whole range for each row that it joins.
-- So here and in the next two files, OFFSET 0 makes it look each result up by its key.

-- Every time that a module was asked for a token that costs a transaction, and did not refuse.
CREATE OR REPLACE VIEW charges AS
SELECT q.id, q.message_id, q.at AS began_at, greatest(q.at, coalesce(r.at, 'infinity')) AS ended_at, r.outcome,
       coalesce(r.module,
                (SELECT next_module FROM handovers WHERE request = q.id ORDER BY attempt DESC LIMIT 1),
                q.module) AS module
FROM requests q LEFT JOIN results r ON r.request = q.id
WHERE q.is_counted AND r.outcome IS DISTINCT FROM 'refused'
UNION ALL
SELECT q.id, q.message_id, q.at, h.at, h.outcome, h.module
FROM handovers h JOIN requests q ON q.id = h.request
WHERE q.is_counted AND h.outcome <> 'refused';

-- `charges` for a range of ids, written so that each table is read for that range alone.
CREATE OR REPLACE FUNCTION charges_between(first_id uuid, next_id uuid) RETURNS SETOF charges LANGUAGE sql STABLE AS $$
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

-- The time of a module's last reading before a moment, as a row, so that the planner can inline it.
CREATE OR REPLACE FUNCTION reading_before(of_module text, moment timestamptz) RETURNS SETOF timestamptz LANGUAGE sql STABLE AS $$
    SELECT at FROM counter_readings WHERE module = of_module AND at < moment AND NOT is_misdated
    ORDER BY at DESC LIMIT 1
$$;

-- Where the tally goes on. What lies well before the first reading is in no period.
CREATE OR REPLACE FUNCTION first_untallied_id() RETURNS uuid LANGUAGE sql STABLE
RETURN (SELECT greatest(next_id, first_id_at((SELECT min(at) FROM counter_readings) - interval '1 day')) FROM tally);

-- Moves the tally on by up to `most` requests, behind the sweep.
CREATE OR REPLACE PROCEDURE advance_tally(moment timestamptz, most integer, OUT more boolean) LANGUAGE plpgsql AS $$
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
