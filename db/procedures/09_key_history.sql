-- Each meter's history of key changes, which only grows. docs/internals/key-history.md explains it.

-- The state of a change ---------------------------------------------------------------------------------------

-- Time alone proves nothing, so this is NULL until the customer has also bought twice.
CREATE OR REPLACE FUNCTION presumed_at(c key_changes, span interval) RETURNS timestamptz LANGUAGE sql STABLE
RETURN CASE WHEN c.bought_again_at IS NOT NULL THEN greatest(c.at + span, c.bought_again_at) END;

CREATE OR REPLACE FUNCTION is_pending(c key_changes, span interval) RETURNS boolean LANGUAGE sql STABLE
RETURN NOT c.is_confirmed AND (presumed_at(c, span) <= now()) IS NOT TRUE;

-- A sale by number has a `pendingKeyChange` if one of these leads to its record's key.
CREATE OR REPLACE FUNCTION pending_changes(span interval) RETURNS TABLE (pan bigint, to_key bigint)
LANGUAGE sql STABLE AS $$
    SELECT pan, key_of(to_meter) FROM key_changes c WHERE is_pending(c, span) AND NOT is_from_ditk
$$;


-- Where the history leads -------------------------------------------------------------------------------------
-- An import calls these for each row, in a session that would plan every statement anew.

-- Whether a meter that takes this change can get to the key by it and later ones.
CREATE OR REPLACE FUNCTION leads_to(c key_changes, wanted bigint) RETURNS boolean LANGUAGE plpgsql STABLE
SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    reached bigint[] := ARRAY[key_of(c.to_meter)];
    later   record;
BEGIN
    FOR later IN SELECT from_key, key_of(to_meter) AS to_key FROM key_changes
                 WHERE pan = c.pan AND (place, request) > (c.place, c.request) AND NOT is_from_ditk
                   AND wanted <> reached[1]
                 ORDER BY place, request
    LOOP
        CONTINUE WHEN later.from_key <> ALL (reached);
        reached := reached || later.to_key;
    END LOOP;
    RETURN (wanted = ANY (reached)) IS TRUE;
END $$;

-- The last of the changes that took a meter on from this key, or back to it. NULL if there is none.
CREATE OR REPLACE FUNCTION change_since(of_pan bigint, named bigint, before uuid DEFAULT NULL) RETURNS key_changes
LANGUAGE plpgsql STABLE SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    been    bigint[] := ARRAY[named];  -- where the meter may be
    reached bigint := named;
    c       key_changes;
    latest  key_changes;
BEGIN
    FOR c IN SELECT * FROM key_changes
             WHERE pan = of_pan AND named IS NOT NULL AND NOT is_undone AND (request >= before) IS NOT TRUE
             ORDER BY place, request
    LOOP
        IF c.is_from_ditk AND latest.pan IS NOT NULL OR key_of(c.to_meter) = named AND c.from_key <> named THEN
            been := NULL;  -- it starts afresh
        ELSIF c.from_key <> reached THEN
            -- Of two changes from one key, the later counts if it leads somewhere new.
            CONTINUE WHEN c.from_key <> ALL (been) OR key_of(c.to_meter) = ANY (been);
        END IF;
        latest := c;
        reached := key_of(c.to_meter);
        been := CASE WHEN NOT c.is_confirmed THEN been END || reached;
    END LOOP;
    RETURN latest;
END $$;


-- Adding to it ------------------------------------------------------------------------------------------------

-- Adds the key change of a ledger entry. A caller that never stores the new key is given a change with every sale,
-- along a way that the history has already. That adds nothing, unless it moves a record which a person has put back.
CREATE OR REPLACE FUNCTION add_key_change(q requests, moves_record boolean, is_past boolean) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    entry ledger;
    known key_changes;
    later key_changes;
    named bigint;
BEGIN
    SELECT * INTO entry FROM ledger WHERE id = q.id;
    named := coalesce(key_of(q), key_of(entry.meter));
    IF NOT moves_record THEN
        known := change_since(q.pan, named, CASE WHEN is_past THEN q.id END);
        IF known.key_change = entry.key_change THEN
            RETURN;
        ELSIF key_of(known.to_meter) <> named AND entry.call <> 'issueDitkChangeTokens' THEN
            PERFORM FROM key_changes c
            WHERE pan = q.pan AND from_key = named AND NOT (is_undone OR is_from_ditk) AND leads_to(c, key_of(entry.to_meter));
            IF FOUND THEN
                RETURN;
            END IF;
        END IF;
    END IF;
    IF is_past THEN
        SELECT * INTO later FROM key_changes WHERE pan = q.pan AND request > q.id
        ORDER BY place, request LIMIT 1;
    END IF;
    INSERT INTO key_changes (pan, from_key, place, request, at, is_confirmed, was_set_aside, is_from_ditk, meter,
                             check_value, id_sm, key_change, to_meter, to_ken, to_check_value, rollover)
    VALUES (q.pan, named, coalesce(later.place, (SELECT max(place) + 1 FROM key_changes WHERE pan = q.pan), 1), q.id, q.at,
            is_past AND EXISTS (SELECT FROM key_changes WHERE pan = q.pan AND request > q.id AND is_confirmed),
            is_past AND EXISTS (SELECT FROM meters m WHERE pan = q.pan AND key_of(m) = named AND changed_at > q.at),
            entry.call = 'issueDitkChangeTokens', entry.meter, entry.check_value, entry.id_sm, entry.key_change,
            entry.to_meter, entry.to_ken, entry.to_check_value, entry.rollover)
    ON CONFLICT DO NOTHING;
END $$;

-- Whether a sale under `sold_key` is a purchase that counts towards presuming this change. A grant or the like is
-- none, nor is a batch. The ledger knows one by the messageId that `stsvend batch` gives it.
CREATE OR REPLACE FUNCTION counts_for(c key_changes, q requests, sold_key bigint) RETURNS boolean LANGUAGE sql STABLE
RETURN c.pan = q.pan AND c.bought_again_at IS NULL AND NOT c.is_confirmed
       AND (q.at AT TIME ZONE 'UTC')::date > (c.at AT TIME ZONE 'UTC')::date
       AND (q.at AT TIME ZONE 'UTC')::date IS DISTINCT FROM c.bought_on AND key_of(c.to_meter) = sold_key
       AND coalesce(q.operation = 'issueCreditToken', q.call = 'issueCreditToken') AND coalesce(q.amount, 1) > 0
       AND q.purpose IS NULL AND q.message_id !~ '^batch-[0-9a-f]{16}-[0-9]+$';

-- It waits for no lock. A purchase that it misses so only leaves the change pending until the next.
CREATE OR REPLACE FUNCTION note_purchase(q requests, sold_key bigint) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    UPDATE key_changes
    SET bought_on = coalesce(bought_on, (q.at AT TIME ZONE 'UTC')::date),
        bought_again_at = CASE WHEN bought_on IS NOT NULL THEN q.at END
    WHERE pan = q.pan
      AND request IN (SELECT request FROM key_changes c WHERE counts_for(c, q, sold_key) FOR UPDATE SKIP LOCKED);
END $$;

-- A person puts a record on a key; `old_key` is NULL for a new one. That is the person's word that the meter did not
-- take the changes which branch off the way there, or go back to a point on it, so they are undone. The changes that the
-- record leaves are marked for a warning: the last that led on from the new key, and those to the old key, unless that
-- was itself a mistake.
CREATE OR REPLACE FUNCTION set_changes_aside(of_pan bigint, old_key bigint, new_key bigint) RETURNS void
LANGUAGE plpgsql SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    onward  key_changes;
    way     bigint[];
    is_undo boolean;
BEGIN
    IF NOT EXISTS (SELECT FROM key_changes WHERE pan = of_pan) THEN
        RETURN;
    END IF;
    onward := change_since(of_pan, new_key);
    way := new_key || ARRAY(SELECT from_key FROM key_changes c WHERE pan = of_pan AND leads_to(c, new_key));
    is_undo := EXISTS (SELECT FROM key_changes c WHERE pan = of_pan AND was_set_aside AND leads_to(c, new_key));
    UPDATE key_changes c
    SET is_undone = CASE WHEN ARRAY[from_key, key_of(to_meter)] && way THEN NOT leads_to(c, new_key) ELSE is_undone END,
        was_set_aside = NOT leads_to(c, new_key)
                        AND (was_set_aside OR request = onward.request
                             OR key_of(to_meter) = old_key AND (from_key = ANY (way) OR NOT is_undo)) IS TRUE
    WHERE pan = of_pan;
END $$;

-- Reads up to `most` more requests of the ledger from before the history began, for their changes and purchases.
CREATE OR REPLACE PROCEDURE fill_key_history(most integer, OUT more boolean) LANGUAGE plpgsql AS $$
DECLARE
    gap     key_history_gap;
    stop_id uuid;
    sale    record;
BEGIN
    SELECT * INTO gap FROM key_history_gap FOR UPDATE;
    more := FOUND;
    IF NOT more THEN
        RETURN;
    END IF;
    SET LOCAL plan_cache_mode = force_generic_plan;
    SET LOCAL enable_seqscan = off;
    SELECT id INTO stop_id FROM requests WHERE id BETWEEN gap.next_id AND gap.last_id ORDER BY id OFFSET most LIMIT 1;
    more := FOUND;
    stop_id := coalesce(stop_id, gap.last_id);
    FOR sale IN SELECT q FROM results, LATERAL (SELECT q FROM requests q WHERE id = request OFFSET 0) AS asked
                WHERE request BETWEEN gap.next_id AND stop_id AND to_meter IS NOT NULL AND outcome = 'issued'
                  AND NOT EXISTS (SELECT FROM key_changes c WHERE pan = (q).pan AND c.request = (q).id OFFSET 0)
                ORDER BY request
    LOOP
        PERFORM add_key_change(sale.q, false, true);
    END LOOP;
    FOR sale IN SELECT q, sold_key
                FROM requests q,
                     LATERAL (SELECT coalesce(key_of(coalesce(to_meter, meter)), key_of(q)) AS sold_key FROM results
                              WHERE request = q.id AND outcome = 'issued' OFFSET 0) AS r
                WHERE id BETWEEN gap.next_id AND stop_id
                  AND EXISTS (SELECT FROM key_changes WHERE pan = q.pan AND bought_again_at IS NULL OFFSET 0)
                  AND EXISTS (SELECT FROM key_changes c WHERE counts_for(c, q, sold_key) OFFSET 0)
                ORDER BY id
    LOOP
        PERFORM note_purchase(sale.q, sale.sold_key);
    END LOOP;
    UPDATE key_history_gap SET next_id = stop_id;
    DELETE FROM key_history_gap WHERE NOT more;
    COMMIT;
END $$;
