-- Meter records, and what the ledger last saw of each meter.

-- A record as the audit trail and an import's preview show it.
CREATE OR REPLACE FUNCTION words_of(m meters) RETURNS text LANGUAGE sql STABLE
RETURN concat('ea=', m.ea, ' tct=', m.tct, ' sgc=', m.sgc, ' krn=', m.krn, ' ti=', m.ti, ' ken=', m.ken,
              ' doe=' || lpad(nullif(m.doe, 0)::text, 4, '0'),
              ' allowKrnUpdate=' || nullif(m.allow_krn_update, true),
              ' allowKenUpdate=' || nullif(m.allow_ken_update, true), ' allow3Kct=' || nullif(m.allow_3kct, false));

-- A person changes a record, which the caller has locked.
CREATE OR REPLACE FUNCTION replace_meter(was meters, wanted meters, who text, remark text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    UPDATE meters
    SET (changed_at, revision, sgc, krn, ti, ea, tct, ken, doe, allow_krn_update, allow_ken_update, allow_3kct) =
        (now(), revision + 1, wanted.sgc, wanted.krn, wanted.ti, wanted.ea, wanted.tct, wanted.ken, wanted.doe,
         wanted.allow_krn_update, wanted.allow_ken_update, wanted.allow_3kct)
    WHERE pan = was.pan;
    IF key_of(was) <> key_of(wanted) THEN
        PERFORM set_changes_aside(was.pan, key_of(was), key_of(wanted));
        DELETE FROM meter_disagreements WHERE pan = was.pan;
    END IF;
    INSERT INTO audit (actor, action, subject, detail)
    VALUES (who, 'meter changed', drn_of(was.pan), concat(words_of(wanted), '; was ', words_of(was), '; ' || remark));
END $$;

-- Adds or replaces a record, if its revision is still `wanted.revision`: 0 for none.
CREATE OR REPLACE PROCEDURE put_meter(wanted meters, who text, OUT is_done boolean) LANGUAGE plpgsql AS $$
DECLARE
    was meters;
BEGIN
    SELECT * INTO was FROM meters WHERE pan = wanted.pan FOR UPDATE;
    is_done := coalesce(was.revision, 0) = wanted.revision;
    IF is_done AND was.pan IS NULL THEN
        wanted.revision := 1;
        INSERT INTO meters SELECT wanted.* ON CONFLICT DO NOTHING;
        is_done := FOUND;
        PERFORM set_changes_aside(wanted.pan, NULL, key_of(wanted)) WHERE is_done;
        INSERT INTO audit (actor, action, subject, detail)
        SELECT who, 'meter added', drn_of(wanted.pan), words_of(wanted) WHERE is_done;
    ELSIF is_done AND words_of(was) <> words_of(wanted) THEN
        PERFORM replace_meter(was, wanted, who, NULL);
    END IF;
    COMMIT;
END $$;

-- Notes so many requests from `from_id`, or else from where the job stands. It is harmless to note one twice.
-- The job keeps behind the sweep, where every request has its result. A report goes on to the present.
CREATE OR REPLACE PROCEDURE note_meters_seen(from_id uuid, to_the_present boolean, most integer, OUT stop_id uuid)
LANGUAGE plpgsql AS $$
DECLARE
    swept_id constant uuid := (SELECT next_id FROM sweep);
    stood_at constant uuid := (SELECT next_id FROM meters_seen_until);
    first_id constant uuid := greatest(from_id, least(stood_at, swept_id));
    end_id   constant uuid := CASE WHEN to_the_present THEN 'ffffffff-ffff-ffff-ffff-ffffffffffff' ELSE swept_id END;
BEGIN
    IF NOT to_the_present AND NOT pg_try_advisory_xact_lock(7566451, 9) THEN
        RETURN;
    END IF;
    SELECT id INTO stop_id FROM requests WHERE id >= first_id AND id < end_id ORDER BY id OFFSET most LIMIT 1;
    INSERT INTO meters_seen AS s
    SELECT DISTINCT ON (q.pan) q.pan, q.at,
           max(q.at) FILTER (WHERE coalesce(q.operation::text, q.call) = 'issueCreditToken') OVER (PARTITION BY q.pan),
           coalesce(f.sgc, q.sgc), coalesce(f.krn, q.krn), coalesce(f.ti, q.ti), coalesce(f.ea, q.ea),
           coalesce(f.tct, q.tct), coalesce(r.to_ken, q.ken, old_argument(q, 'ken'), 255), coalesce(f.doe, 0),
           coalesce(q.allow_3kct, q.arguments LIKE '% allow3Kct=true%', false)
    FROM requests q,
         LATERAL (SELECT outcome, to_ken, coalesce(to_meter, meter) AS card
                  FROM results WHERE request = q.id OFFSET 0) AS r,
         id_record_fields(card) AS f
    WHERE q.id >= first_id AND q.id < coalesce(stop_id, end_id) AND q.pan IS NOT NULL AND r.outcome = 'issued'
      AND (card IS NOT NULL OR q.sgc IS NOT NULL)
    ORDER BY q.pan, q.at DESC, q.id DESC
    ON CONFLICT (pan) DO UPDATE
    SET bought_at = greatest(s.bought_at, excluded.bought_at),
        (at, sgc, krn, ti, ea, tct, ken, doe, allow_3kct) = (
            SELECT (later).at, (later).sgc, (later).krn, (later).ti, (later).ea, (later).tct, (later).ken,
                   (later).doe, (later).allow_3kct
            FROM (SELECT CASE WHEN excluded.at >= s.at THEN ROW(excluded.*)::meters_seen ELSE s END AS later) AS chosen)
    WHERE excluded.at > s.at OR excluded.bought_at > coalesce(s.bought_at, '-infinity');
    UPDATE meters_seen_until SET next_id = least(coalesce(stop_id, end_id), swept_id)
    WHERE next_id = stood_at AND next_id >= first_id AND next_id <> least(coalesce(stop_id, end_id), swept_id);
    COMMIT;
END $$;
