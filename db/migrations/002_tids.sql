-- The minutes that each meter has had as a TID, counted from 1970 so that they hold across base dates.
-- The primary key is what keeps a meter from getting one twice.
CREATE TABLE used_tids (
    pan       bigint NOT NULL,
    minute    integer NOT NULL,
    -- Every minute from this one to `minute` is used or reserved, so a search can jump the whole run.
    run_start integer NOT NULL,
    -- Set under a test key, whose tokens may bear any date. Such a row is never pruned.
    keep      boolean CHECK (keep),
    PRIMARY KEY (pan, minute)
);

-- Rows before this minute may have been pruned, so nobody can say whether such a TID is free.
CREATE TABLE tid_horizon (
    minute   integer NOT NULL,
    moved_at timestamptz NOT NULL
);
INSERT INTO tid_horizon VALUES (0, now());

-- Takes the first free minute from `earliest` on. NULL if there is none up to `latest`.
-- A transaction must claim in order of meter and minute, so that two of them cannot deadlock.
CREATE FUNCTION claim_minute(meter bigint, earliest integer, latest integer, kept boolean)
RETURNS integer LANGUAGE plpgsql AS $$
DECLARE
    candidate integer := earliest;
    run       integer := earliest;
    newest    used_tids;
BEGIN
    LOOP
        -- IEC 62055-41 6.3.5.2: 00:01 is reserved.
        IF candidate % 1440 = 1 THEN
            candidate := candidate + 1;
        END IF;
        IF candidate > latest THEN
            RETURN NULL;
        END IF;

        INSERT INTO used_tids VALUES (meter, candidate, run, kept) ON CONFLICT DO NOTHING;
        IF FOUND THEN
            RETURN candidate;
        END IF;

        SELECT * INTO newest FROM used_tids WHERE pan = meter ORDER BY minute DESC LIMIT 1;
        IF newest.run_start <= candidate AND candidate <= newest.minute THEN
            run := least(run, newest.run_start);
            candidate := newest.minute + 1;
        ELSE
            candidate := coalesce((
                SELECT minute + 1
                FROM (SELECT minute, lead(minute) OVER (ORDER BY minute) AS next
                      FROM used_tids WHERE pan = meter AND minute >= candidate) AS later
                WHERE next IS DISTINCT FROM minute + 1
                ORDER BY minute LIMIT 1), candidate);
        END IF;
    END LOOP;
END $$;
