-- Applying a draft of many meter records, a step at a time.

-- What each row would do now. One is outdated if it names a key from which this service has moved the meter, or
-- that key's supply group and revision with another tariff index.
CREATE OR REPLACE VIEW meter_draft_effects AS
SELECT draft, d.pan, list_row, m AS was, wanted,
       CASE WHEN held.pan IS NULL THEN 'added'
            WHEN wanted = m THEN 'unchanged'
            WHEN key_of(wanted) <> key_of(m)
                 AND EXISTS (SELECT FROM meter_moves, id_record_fields(meter) AS f
                             WHERE meter_moves.pan = d.pan AND NOT is_set_aside
                               AND (from_key = key_of(wanted)
                                    OR f.sgc = d.sgc AND f.krn = d.krn
                                       AND (d.sgc <> held.sgc OR d.krn <> held.krn))) THEN 'outdated'
            ELSE 'changed' END AS effect
FROM meter_draft_rows d
LEFT JOIN LATERAL (SELECT * FROM meters WHERE pan = d.pan OFFSET 0) AS held ON true,
LATERAL (SELECT ROW(held.*)::meters AS m) AS record,
LATERAL (SELECT ROW(d.pan, coalesce(held.changed_at, now()), coalesce(held.revision, 1), d.sgc, d.krn, d.ti, d.ea,
                    coalesce(d.tct, held.tct, 2), coalesce(d.ken, held.ken, 255), coalesce(d.doe, held.doe, 0),
                    coalesce(held.allow_krn_update, true), coalesce(held.allow_ken_update, true),
                    coalesce(d.allow_3kct, held.allow_3kct, false), held.block_reason)::meters AS wanted) AS drafted;

CREATE OR REPLACE PROCEDURE apply_meter_draft(of_draft bigint, most integer, OUT more boolean) LANGUAGE plpgsql AS $$
DECLARE
    d        meter_drafts;
    last_pan bigint;
    each_row record;
BEGIN
    SELECT * INTO d FROM meter_drafts WHERE id = of_draft AND state = 'applying' FOR UPDATE;
    more := FOUND;
    IF NOT more THEN
        RETURN;
    END IF;
    SELECT max(pan), count(*) = most INTO last_pan, more
    FROM (SELECT pan FROM meter_draft_rows WHERE draft = d.id AND pan >= d.next_pan ORDER BY pan LIMIT most) AS step;

    -- In order of meter, as record_results() locks them. The locks are taken before the rows are judged again.
    PERFORM FROM meters WHERE pan = ANY (ARRAY(
        SELECT pan FROM meter_draft_effects
        WHERE draft = d.id AND pan BETWEEN d.next_pan AND last_pan AND effect = 'changed'))
    ORDER BY pan FOR UPDATE;
    FOR each_row IN SELECT * FROM meter_draft_effects
                    WHERE draft = d.id AND pan BETWEEN d.next_pan AND last_pan AND effect <> 'added' ORDER BY pan
    LOOP
        CASE each_row.effect
        WHEN 'unchanged' THEN d.unchanged := d.unchanged + 1;
        WHEN 'outdated' THEN d.outdated := d.outdated + 1;
        ELSE
            PERFORM replace_meter(each_row.was, each_row.wanted, d.owner, 'import ' || d.id);
            d.changed := d.changed + 1;
        END CASE;
    END LOOP;
    WITH inserted AS (
        INSERT INTO meters SELECT (wanted).* FROM meter_draft_effects
        WHERE draft = d.id AND pan BETWEEN d.next_pan AND last_pan AND effect = 'added' ORDER BY pan
        ON CONFLICT DO NOTHING RETURNING 1)
    SELECT d.added + count(*) INTO d.added FROM inserted;
    IF d.source = 'ledger' THEN
        -- Nobody has said that an adopted meter took its latest key change.
        INSERT INTO meter_moves
        SELECT m.pan, key_of(meter), m.revision, entry.id, entry.at, false, false, meter, check_value, id_sm,
               key_change, to_meter, to_ken, to_check_value, rollover
        FROM meter_draft_rows r,
             LATERAL (SELECT last_move FROM meters_seen WHERE pan = r.pan AND last_move IS NOT NULL OFFSET 0) AS seen,
             LATERAL (SELECT * FROM ledger WHERE id = last_move OFFSET 0) AS entry,
             LATERAL (SELECT * FROM meters WHERE pan = r.pan OFFSET 0) AS m
        WHERE r.draft = d.id AND r.pan BETWEEN d.next_pan AND last_pan
          AND key_of(to_meter) = key_of(m.ea, m.sgc, m.ti, m.krn)
          AND NOT EXISTS (SELECT FROM meter_moves WHERE pan = r.pan OFFSET 0)
        ON CONFLICT DO NOTHING;
    END IF;

    DELETE FROM meter_draft_rows WHERE draft = d.id AND pan BETWEEN d.next_pan AND last_pan;
    UPDATE meter_drafts
    SET (state, touched_at, next_pan, added, changed, unchanged, outdated) =
        (CASE WHEN more THEN 'applying' ELSE 'done' END, now(), coalesce(last_pan, 0) + 1,
         d.added, d.changed, d.unchanged, d.outdated)
    WHERE id = d.id;
    INSERT INTO audit (actor, action, subject, detail)
    SELECT d.owner, 'meters imported', 'import ' || d.id,
           format('from the %s; added: %s; changed: %s; unchanged: %s; outdated: %s',
                  d.source, d.added, d.changed, d.unchanged, d.outdated)
    WHERE NOT more;
    COMMIT;
END $$;
