-- Choosing the minute of a meter's next token identifier (TID). docs/reference/meter-safety.md gives the reasons.

-- How many TIDs far ahead a meter may be given. It remembers 50, so ten places stay free for ordinary tokens.
CREATE OR REPLACE FUNCTION most_far_tids() RETURNS integer LANGUAGE sql IMMUTABLE RETURN 40;

-- A TID after this minute is no month's reserved token, and hints at a wrong clock.
CREATE OR REPLACE FUNCTION end_of_next_year(moment timestamptz) RETURNS integer LANGUAGE sql STABLE
RETURN (extract(epoch FROM moment) / 60)::integer + 400 * 1440;

-- The first minute from `earliest` on that a meter has not had. IEC 62055-41 6.3.5.2: 00:01 is reserved.
CREATE OR REPLACE FUNCTION free_minute(meter bigint, earliest integer) RETURNS integer LANGUAGE plpgsql STABLE AS $$
DECLARE
    candidate integer := earliest + (earliest % 1440 = 1)::integer;
    used      integer;
BEGIN
    FOR used IN SELECT minute FROM used_tids WHERE pan = meter AND minute >= earliest ORDER BY minute LOOP
        EXIT WHEN used > candidate;
        CONTINUE WHEN used < candidate;
        candidate := used + 1 + ((used + 1) % 1440 = 1)::integer;
    END LOOP;
    RETURN candidate;
END $$;

CREATE OR REPLACE FUNCTION has_minute(meter bigint, wanted integer) RETURNS boolean LANGUAGE sql STABLE
RETURN EXISTS (SELECT FROM used_tids WHERE pan = meter AND minute = wanted);

-- A meter keeps its 50 highest TIDs, and rejects a lower one. This gives the first minute from `earliest` on that
-- is above the lowest of them, whichever tokens were entered. Those after `out_of_reach` count as 49 at most: version
-- 0.1.0 let a meter have more, and no sale could pass them. A test key's far TIDs are no guide to a real meter.
CREATE OR REPLACE FUNCTION above_forgotten(meter bigint, earliest integer, paced_after integer, out_of_reach integer)
RETURNS integer LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN coalesce((
        SELECT minute + 1
        FROM ((SELECT minute FROM used_tids WHERE pan = meter AND minute > out_of_reach AND keep IS NULL LIMIT 49)
              UNION ALL
              (SELECT minute FROM used_tids
               WHERE pan = meter AND minute BETWEEN earliest AND out_of_reach AND (keep IS NULL OR minute <= paced_after)
               ORDER BY minute DESC LIMIT 50)) AS highest
        ORDER BY minute DESC OFFSET 49 LIMIT 1), earliest);
END $$;

-- The minute that a claim would take, and where the run of used minutes that it joins starts. `newest` is the
-- meter's highest TID from `earliest` on. The free minute is the one at which the search starts, unless that TID
-- ends a run which covers it. A caller who fixes the TID gives no latest minute, and may have it again.
CREATE OR REPLACE FUNCTION next_tid(meter bigint, earliest integer, latest integer, paced_after integer,
                                    moment timestamptz)
RETURNS TABLE (minute integer, run_start integer, newest integer) LANGUAGE sql STABLE AS $$
    SELECT CASE WHEN newest IS NULL OR latest IS NULL THEN start
                WHEN run_start <= start AND newest % 1440 <> 0 THEN newest + 1
                ELSE free_minute(meter, start) END,
           least(start, run_start), newest
    FROM (SELECT highest.minute AS newest, run_start,
                 CASE WHEN run_start > earliest AND latest IS NOT NULL AND paced_after IS NOT NULL
                      THEN above_forgotten(meter, earliest, paced_after,
                                           greatest(latest, (extract(epoch FROM moment) / 60)::integer + 7 * 1440))
                      ELSE earliest END AS start
          FROM (SELECT) AS one
          LEFT JOIN (SELECT minute, run_start FROM used_tids WHERE pan = meter AND minute >= earliest
                     ORDER BY minute DESC LIMIT 1) AS highest ON true
          OFFSET 0) AS search
    OFFSET 0
$$;

-- Decides on a TID that lies after `paced_after`. `latest` is NULL for a fixed one. It is volatile, so it sees what
-- was committed before it had the meter's lock.
CREATE OR REPLACE FUNCTION check_lead(meter bigint, of_user integer, earliest integer, latest integer, wanted integer,
                           paced_after integer, moment timestamptz) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    next_year integer := end_of_next_year(moment);
    others    integer;
BEGIN
    PERFORM pg_advisory_xact_lock((meter >> 31)::integer, (meter & 2147483647)::integer);

    -- Only half of a meter's far tokens may lie beyond next year, so that one wrong date leaves room for each
    -- month's reserved token. Ordinary ones may fill only half of the minutes that are left.
    IF earliest > paced_after THEN
        IF EXISTS (SELECT FROM used_tids WHERE pan = meter AND minute = wanted AND keep IS NULL) THEN RETURN NULL; END IF;
        IF (SELECT count(*) >= least(most_far_tids(), (latest - paced_after + 1) / 2)
                   OR (wanted > next_year AND count(*) FILTER (WHERE minute > next_year) >= most_far_tids() / 2)
            FROM (SELECT minute FROM used_tids WHERE pan = meter AND minute > paced_after AND keep IS NULL
                  LIMIT most_far_tids()) AS far)
        THEN RETURN 'too_far'; END IF;
        -- A test key may have had this minute. From now on it counts.
        UPDATE used_tids SET keep = NULL WHERE pan = meter AND minute = wanted;
        RETURN NULL;
    END IF;

    -- Sales have run that far. Each of n users gets one in n + 1 minutes, so time gains on them however many they are.
    others := (SELECT count(*) FROM paced_claims
               WHERE pan = meter AND user_id <> of_user AND at > moment - interval '1 hour');
    IF EXISTS (SELECT FROM paced_claims WHERE pan = meter AND user_id = of_user
                 AND at BETWEEN moment - make_interval(mins => others + 2) AND moment + interval '1 minute') THEN
        RETURN 'too_fast';
    END IF;
    INSERT INTO paced_claims VALUES (meter, of_user, moment) ON CONFLICT (pan, user_id) DO UPDATE SET at = moment;
    RETURN NULL;
END $$;

-- Version 0.1.0 moved the horizon by the database's clock alone, and after a second jump it deleted TIDs that
-- were still needed. This puts back those of the last fifteen days from the ledger, `most` at a time: a module
-- takes a TID up to seven days ahead, and the horizon then comes down to eight days ago. If TIDs were deleted
-- and the ledger was pruned as well, it comes down only to seven days after the last sale that is gone.
CREATE OR REPLACE PROCEDURE repair_horizon(moment timestamptz, most integer, OUT more boolean, OUT repaired_to integer)
LANGUAGE plpgsql AS $$
DECLARE
    this_minute constant integer := extract(epoch FROM moment)::bigint / 60;
    horizon              tid_horizon;
    lost_until           timestamptz;
    stop_id              uuid;
BEGIN
    more := false;
    SELECT * INTO horizon FROM tid_horizon
    WHERE pruned_before IS NULL AND moved_at > greatest(clock_timestamp(), (SELECT time FROM pruning_clock)) + '1 hour'
    FOR UPDATE;
    IF FOUND THEN
        IF horizon.repair_minute IS NULL THEN
            IF NOT EXISTS (SELECT FROM used_tids WHERE minute <= this_minute AND keep IS NULL) THEN
                SELECT max(hour) + interval '1 hour' INTO lost_until
                FROM (SELECT hour, sum(charged) AS charged FROM hourly_totals
                      WHERE hour <= moment AND hour <= coalesce((SELECT at FROM requests ORDER BY id LIMIT 1), moment)
                      GROUP BY hour) AS t
                WHERE charged > (SELECT coalesce(sum(charged), 0)
                                 FROM totals_between(first_id_at(t.hour - interval '1 minute'),
                                                     first_id_at(t.hour + interval '61 minutes')) AS held
                                 WHERE held.hour = t.hour);
            END IF;
            horizon.repair_minute := least(horizon.minute, greatest(
                this_minute - 8 * 1440, extract(epoch FROM lost_until)::bigint / 60 + 7 * 1440));
            -- Version 0.1.0 set it whole days before `moved_at`. Any other near one is a fence after a restore.
            IF (floor(extract(epoch FROM horizon.moved_at) / 60) - horizon.minute + 1) % 1440 > 2
               AND horizon.minute < this_minute + 8 * 1440 THEN
                horizon.repair_minute := horizon.minute;
            END IF;
            horizon.repair_next_id := first_id_at(moment - interval '15 days');
        END IF;
        SELECT id INTO stop_id FROM requests WHERE id >= horizon.repair_next_id ORDER BY id OFFSET most LIMIT 1;
        more := FOUND;
        INSERT INTO used_tids
        SELECT DISTINCT pan, minute, minute
        FROM (SELECT pan, minute FROM requests WHERE id >= horizon.repair_next_id ORDER BY id LIMIT most) AS step
        WHERE minute >= horizon.repair_minute
        ORDER BY 1, 2 ON CONFLICT DO NOTHING;
        IF more THEN
            UPDATE tid_horizon SET repair_minute = horizon.repair_minute, repair_next_id = stop_id;
        ELSE
            repaired_to := horizon.repair_minute;
            UPDATE tid_horizon SET minute = repaired_to, moved_at = moment, repair_minute = NULL, repair_next_id = NULL;
        END IF;
    END IF;
    COMMIT;
END $$;
