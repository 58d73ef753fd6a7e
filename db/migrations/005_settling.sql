-- Ends the requests in a range of ids that have no result and will get none: their node is gone, or
-- they are older than any request runs. A node that is wrongly thought dead loses the race in
-- `results` and withholds its tokens, so a mistake here costs a transaction and never a token.
CREATE FUNCTION settle(first_id uuid, last_id uuid) RETURNS bigint LANGUAGE sql
BEGIN ATOMIC
    WITH abandoned AS (
        INSERT INTO results (request, outcome, module)
        SELECT q.id, 'abandoned',
               coalesce((SELECT next_module FROM handovers WHERE request = q.id ORDER BY attempt DESC LIMIT 1),
                        q.module)
        FROM requests q
        WHERE q.id BETWEEN first_id AND last_id
          AND NOT EXISTS (SELECT FROM results r WHERE r.request = q.id AND r.request BETWEEN first_id AND last_id)
          AND (q.at < now() - interval '2 minutes'
               -- After a restart the nodes need a moment to connect again.
               OR (pg_postmaster_start_time() < now() - interval '2 seconds'
                   AND q.node NOT IN (SELECT application_name FROM pg_stat_get_activity(NULL)
                                      WHERE application_name IS NOT NULL)))
        ORDER BY q.id
        ON CONFLICT DO NOTHING
        RETURNING 1)
    SELECT count(*) FROM abandoned;
END;

-- Every request before this id has a result, and is counted in hourly_totals.
CREATE TABLE sweep (next_id uuid NOT NULL);
INSERT INTO sweep VALUES (first_id_at(now() - interval '1 day'));

CREATE TABLE hourly_totals (
    hour    timestamptz NOT NULL,
    -- Empty where no module was asked.
    module  text NOT NULL,
    issued  bigint NOT NULL,
    charged bigint NOT NULL,
    refused bigint NOT NULL,
    PRIMARY KEY (hour, module)
);

CREATE FUNCTION totals_between(first_id uuid, next_id uuid) RETURNS SETOF hourly_totals LANGUAGE sql STABLE
BEGIN ATOMIC
    SELECT date_trunc('hour', q.at, 'UTC'), coalesce(r.module, ''), count(*) FILTER (WHERE r.outcome = 'issued'),
           count(*) FILTER (WHERE q.counted AND r.outcome IN ('issued', 'withheld')),
           count(*) FILTER (WHERE r.outcome <> 'issued')
    FROM requests q JOIN results r ON r.request = q.id
    WHERE q.id >= first_id AND q.id < next_id AND r.request >= first_id AND r.request < next_id
    GROUP BY 1, 2;
END;

-- Moves the sweep on by up to `most` old requests. True if there are more.
CREATE FUNCTION advance_sweep(most integer) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
    old_end  uuid := first_id_at(now() - interval '3 minutes');
    first_id uuid;
    stop_id  uuid;
BEGIN
    SELECT next_id INTO first_id FROM sweep WHERE next_id < old_end FOR UPDATE SKIP LOCKED;
    IF NOT FOUND THEN
        RETURN false;
    END IF;
    SELECT id INTO stop_id FROM requests WHERE id >= first_id AND id < old_end ORDER BY id OFFSET most LIMIT 1;
    stop_id := coalesce(stop_id, old_end);
    PERFORM settle(first_id, stop_id);
    INSERT INTO hourly_totals AS t SELECT * FROM totals_between(first_id, stop_id)
    ON CONFLICT (hour, module) DO UPDATE
    SET issued = t.issued + excluded.issued, charged = t.charged + excluded.charged,
        refused = t.refused + excluded.refused;
    UPDATE sweep SET next_id = stop_id;
    RETURN stop_id < old_end;
END $$;

-- A module's transaction counter, read at some moment between `asked_at` and `at`.
CREATE TABLE counter_readings (
    module            text NOT NULL,
    asked_at          timestamptz NOT NULL,
    at                timestamptz NOT NULL DEFAULT clock_timestamp(),
    transactions_left bigint NOT NULL,
    after_licence     boolean NOT NULL,
    PRIMARY KEY (module, at)
);

-- Every time that a module was asked for a token that costs a transaction, and did not refuse.
CREATE VIEW charges AS
SELECT q.id, q.message_id, q.at AS began_at, coalesce(r.at, 'infinity') AS ended_at, r.outcome,
       coalesce(r.module,
                (SELECT next_module FROM handovers WHERE request = q.id ORDER BY attempt DESC LIMIT 1),
                q.module) AS module
FROM requests q LEFT JOIN results r ON r.request = q.id
WHERE q.counted AND r.outcome IS DISTINCT FROM 'refused'
UNION ALL
SELECT q.id, q.message_id, q.at, h.at, h.outcome, h.module
FROM handovers h JOIN requests q ON q.id = h.request
WHERE q.counted AND h.outcome <> 'refused';
