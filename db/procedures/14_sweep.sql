-- Settling the requests that have no result, and the sweep that adds the ledger to the hourly totals.

-- Ends the requests in a range of ids that have no result and will get none: their node is gone, or they are
-- older than any of its requests runs. A node that is wrongly thought dead loses the race in `results` and
-- withholds its tokens, so a mistake here costs a transaction and never a token.
CREATE OR REPLACE PROCEDURE settle(first_id uuid, last_id uuid, moment timestamptz, OUT settled bigint)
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

-- Counts a range of ids by hour and module. If `scope` is not empty, only within those supply groups.
CREATE OR REPLACE FUNCTION totals_in_scope(first_id uuid, next_id uuid, scope integer[]) RETURNS SETOF hourly_totals
LANGUAGE sql STABLE AS $$
    SELECT date_trunc('hour', q.at, 'UTC'), coalesce(r.module, ''), count(*) FILTER (WHERE r.outcome = 'issued'),
           count(*) FILTER (WHERE q.is_counted AND r.outcome IN ('issued', 'withheld')),
           count(*) FILTER (WHERE r.outcome <> 'issued')
    FROM requests q, LATERAL (SELECT outcome, module FROM results WHERE request = q.id OFFSET 0) AS r
    WHERE q.id >= first_id AND q.id < next_id AND (scope = '{}' OR EXISTS (SELECT FROM entry_in_scope(q, scope)))
    GROUP BY 1, 2
$$;

-- What a range of ids adds to hourly_totals.
CREATE OR REPLACE FUNCTION totals_between(first_id uuid, next_id uuid) RETURNS SETOF hourly_totals
LANGUAGE sql STABLE AS $$
    SELECT * FROM totals_in_scope(first_id, next_id, '{}')
$$;

-- Settles up to `most` requests from `first_id` on and before `end_id`. Gives the id before which all of them
-- have a result.
CREATE OR REPLACE PROCEDURE settle_step(first_id uuid, end_id uuid, most integer, moment timestamptz, OUT stop_id uuid)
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
CREATE OR REPLACE PROCEDURE advance_sweep(moment timestamptz, lag interval, most integer, OUT more boolean)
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

-- No request is recorded behind the sweep, so a sweep that stands in the future is taken back: to the last hour
-- that has totals, since version 0.1.0 went on selling behind it. What the ledger holds from that hour on is
-- taken out of the totals and the tally, to be counted again.
CREATE OR REPLACE PROCEDURE rewind_sweep(moment timestamptz, lag interval, OUT was_rewound boolean) LANGUAGE plpgsql AS $$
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
