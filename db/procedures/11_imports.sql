-- Applying a draft of many meter records, a step at a time.

-- The change by which this service has moved a meter on from the key in a draft's row, or NULL. A list is also
-- behind if it has such a key's supply group and revision with another tariff index, unless a person has
-- taken the record off that way.
CREATE OR REPLACE FUNCTION change_since_row(d meter_draft_rows, held meters) RETURNS key_changes
LANGUAGE plpgsql STABLE SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    named  constant bigint := key_of(d.ea, d.sgc, d.ti, d.krn);
    latest key_changes := change_since(d.pan, named);
BEGIN
    -- The way that the record has come counts, whatever else was issued.
    IF held.pan IS NOT NULL AND EXISTS (SELECT FROM key_changes c
                                        WHERE pan = d.pan AND from_key = named AND leads_to(c, key_of(held))) THEN
        SELECT * INTO latest FROM key_changes WHERE pan = d.pan AND key_of(to_meter) = key_of(held) LIMIT 1;
    ELSIF latest.pan IS NULL AND d.list_row IS NOT NULL AND (d.sgc, d.krn) IS DISTINCT FROM (held.sgc, held.krn) THEN
        latest := change_since(d.pan, (SELECT from_key FROM key_changes c, id_record_fields(meter) AS f
                                       WHERE c.pan = d.pan AND NOT (is_from_ditk OR is_undone OR was_set_aside)
                                         AND (f.sgc, f.krn) = (d.sgc, d.krn)
                                       ORDER BY place DESC, request DESC LIMIT 1));
        IF latest.was_set_aside OR (SELECT (sgc, krn) = (d.sgc, d.krn) FROM id_record_fields(latest.to_meter)) THEN
            RETURN NULL;
        END IF;
    END IF;
    RETURN CASE WHEN key_of(latest.to_meter) <> named THEN latest END;
END $$;

-- What each row would do now. `given` is the record as the row has it, and `wanted` is that on the key to which the
-- history leads from there. A list's row that is behind is outdated: it changes no record, but adds one that is missing.
CREATE OR REPLACE VIEW meter_draft_effects AS
SELECT draft, d.pan, list_row, m AS was, wanted,
       CASE WHEN (since).pan IS NOT NULL AND (list_row IS NOT NULL OR key_of(wanted) = key_of(m)) THEN 'outdated'
            WHEN held.pan IS NULL THEN 'added'
            WHEN wanted = m THEN 'unchanged'
            ELSE 'changed' END AS effect,
       given
FROM meter_draft_rows d
LEFT JOIN LATERAL (SELECT * FROM meters WHERE pan = d.pan OFFSET 0) AS held ON true,
LATERAL (SELECT ROW(held.*)::meters AS m) AS record,
LATERAL (SELECT CASE WHEN key_of(d.ea, d.sgc, d.ti, d.krn) IS DISTINCT FROM key_of(held.ea, held.sgc, held.ti, held.krn)
                          AND EXISTS (SELECT FROM key_changes WHERE pan = d.pan OFFSET 0)
                     THEN change_since_row(d, m) END AS since OFFSET 0) AS history,
LATERAL id_record_fields((since).to_meter) AS t,
LATERAL (SELECT ROW(d.pan, coalesce(held.changed_at, now()), coalesce(held.revision, 1), d.sgc, d.krn, d.ti, d.ea,
                    coalesce(d.tct, held.tct, 2), coalesce(d.ken, held.ken, 255), coalesce(d.doe, held.doe, 0),
                    coalesce(held.allow_krn_update, true), coalesce(held.allow_ken_update, true),
                    coalesce(d.allow_3kct, held.allow_3kct, false), held.block_reason)::meters AS given) AS drafted,
LATERAL (SELECT CASE WHEN (since).pan IS NULL THEN given
                     ELSE ROW(d.pan, (given).changed_at, (given).revision, t.sgc, t.krn, t.ti, t.ea, (given).tct,
                              (since).to_ken, (given).doe, (given).allow_krn_update, (given).allow_ken_update,
                              (given).allow_3kct, held.block_reason)::meters END AS wanted) AS moved_on;

CREATE OR REPLACE VIEW meter_draft_words AS
SELECT draft, pan, list_row, effect, (was).pan IS NULL AS is_new, words_of(was) AS was, words_of(wanted) AS wanted,
       words_of(given) AS given
FROM meter_draft_effects;

CREATE OR REPLACE PROCEDURE apply_meter_draft(of_draft bigint, most integer, OUT more boolean) LANGUAGE plpgsql AS $$
DECLARE
    d        meter_drafts;
    last_pan bigint;
    behind   bigint[] := '{}';
    each_row record;
BEGIN
    SELECT * INTO d FROM meter_drafts WHERE id = of_draft AND state = 'applying' FOR UPDATE;
    more := FOUND;
    IF NOT more THEN
        RETURN;
    END IF;
    SELECT max(pan), count(*) = most INTO last_pan, more
    FROM (SELECT pan FROM meter_draft_rows WHERE draft = d.id AND pan >= d.next_pan ORDER BY pan LIMIT most) AS step;

    -- A key change for a meter without a record has no row to lock, so follow_records() shares this lock.
    PERFORM pg_advisory_xact_lock(7566451, 14);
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
        WHEN 'outdated' THEN behind := behind || each_row.pan;
        ELSE
            PERFORM replace_meter(each_row.was, each_row.wanted, d.owner, 'import ' || d.id);
            d.changed := d.changed + 1;
        END CASE;
    END LOOP;
    d.outdated := d.outdated + cardinality(behind);
    WITH inserted AS (
        INSERT INTO meters SELECT (wanted).* FROM meter_draft_effects
        WHERE draft = d.id AND pan BETWEEN d.next_pan AND last_pan AND (was).pan IS NULL ORDER BY pan
        ON CONFLICT DO NOTHING RETURNING pan)
    SELECT d.added + count(*) INTO d.added FROM inserted WHERE pan NOT IN (SELECT unnest(behind));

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
