-- Which supply groups a stored thing belongs to, for a user who is limited to some. `scope` has that user's groups.
-- What cannot be placed in a group is out of scope.

-- A meter's supply group as far as that is known without reading the ledger, for the alerts that every node reads
-- each second. Without a record, it is a few minutes old.
CREATE OR REPLACE FUNCTION last_group_of(of_pan bigint) RETURNS integer[] LANGUAGE sql STABLE
RETURN coalesce((SELECT ARRAY[sgc] FROM meters WHERE pan = of_pan),
                (SELECT ARRAY[sgc] FROM meters_seen WHERE pan = of_pan));

-- The supply groups in which a meter may be: its record's, or else each one in which it was given tokens and that
-- no key change has since taken it out of. So a sale under another group's key does not win a meter over.
-- NULL for a meter that nobody knows.
CREATE OR REPLACE FUNCTION groups_of_meter(of_pan bigint) RETURNS integer[] LANGUAGE plpgsql STABLE
SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
BEGIN
    RETURN coalesce(
        (SELECT ARRAY[sgc] FROM meters WHERE pan = of_pan),
        (SELECT array_agg(sgc) FROM (
             SELECT DISTINCT ON (met.sgc) met.*
             FROM requests q,
                  LATERAL (SELECT meter, to_meter FROM results WHERE request = q.id AND outcome = 'issued' OFFSET 0) AS r,
                  id_record_fields(meter) AS f, id_record_fields(to_meter) AS t,
                  LATERAL (VALUES (coalesce(f.sgc, q.sgc), false), (coalesce(t.sgc, f.sgc, q.sgc), true))
                          AS met (sgc, stays)
             WHERE q.pan = of_pan ORDER BY met.sgc, q.id DESC, stays DESC) AS latest
         WHERE stays),
        (SELECT ARRAY[sgc] FROM meters_seen WHERE pan = of_pan));
END $$;

-- The users who are limited to groups of the scope, so that all they do is within it.
CREATE OR REPLACE FUNCTION users_in_scope(scope integer[]) RETURNS SETOF users LANGUAGE sql STABLE AS $$
    SELECT * FROM users WHERE supply_groups <> '{}' AND supply_groups <@ scope
$$;

-- Gives a row if a ledger entry is in scope. Tokens belong to the group in which they leave the meter. A refusal
-- belongs to its meter's group, and to the group that the call named unless a record says otherwise. What concerns
-- no known meter or group, such as a meter test, goes by the user who asked.
CREATE OR REPLACE FUNCTION entry_in_scope(q requests, scope integer[]) RETURNS SETOF uuid LANGUAGE sql STABLE AS $$
    SELECT q.id
    FROM (SELECT coalesce(q.sgc, old_argument(q, 'sgc')) AS sgc) AS named
    LEFT JOIN (SELECT coalesce(to_meter, meter) AS card, true AS has_tokens FROM results
               WHERE request = q.id AND outcome = 'issued' AND q.pan IS NOT NULL OFFSET 0) AS r ON true,
         id_record_fields(card) AS f
    WHERE CASE WHEN has_tokens THEN coalesce(f.sgc, named.sgc) = ANY (scope)
               WHEN named.sgc = ANY (scope) THEN coalesce((SELECT sgc = ANY (scope) FROM meters WHERE pan = q.pan), true)
               ELSE coalesce(groups_of_meter(q.pan) <@ scope,
                             named.sgc IS NULL AND q.user_id IN (SELECT id FROM users_in_scope(scope))) END
    OFFSET 0
$$;

-- Asks the same of one entry by its id. An empty scope covers all.
CREATE OR REPLACE FUNCTION is_entry_in_scope(entry uuid, scope integer[]) RETURNS boolean LANGUAGE plpgsql STABLE
SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
BEGIN
    IF scope = '{}' THEN
        RETURN true;
    END IF;
    RETURN EXISTS (SELECT FROM requests q, entry_in_scope(q, scope) WHERE q.id = entry);
END $$;

-- An entry of the audit trail goes by its subject, if that is a user, a request for approval or a known meter. Any
-- other goes by who acted. Of a meter's entries, those that tell of another group's work or tokens stay out.
CREATE OR REPLACE FUNCTION is_audit_in_scope(e audit, scope integer[]) RETURNS boolean LANGUAGE plpgsql STABLE
SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
DECLARE
    asked    constant bigint := substring(e.subject FROM '^request ([0-9]{1,18})$');
    pans     constant bigint := first_pan_of(substring(e.subject FROM '^(?:meter )?([0-9]{11}|[0-9]{13})$'));
    shown    uuid;  -- the ledger entry whose tokens were read
    known    integer[];
BEGIN
    IF e.action IN ('user added', 'user changed') THEN
        RETURN e.subject IN (SELECT name FROM users_in_scope(scope));
    ELSIF asked IS NOT NULL THEN
        RETURN EXISTS (SELECT FROM approval_facts WHERE approval = asked AND supply_groups <@ scope);
    ELSIF pans IS NOT NULL THEN
        IF audit_kind(e.action, e.intent) = 'read' THEN
            shown := substring(e.detail FROM 'entry ([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})');
        END IF;
        IF EXISTS (SELECT FROM requests WHERE id = shown) THEN
            RETURN is_entry_in_scope(shown, scope);
        ELSIF EXISTS (SELECT FROM users WHERE name = e.actor AND supply_groups <> '{}' AND NOT supply_groups && scope) THEN
            RETURN false;
        END IF;
        known := groups_of_meter((SELECT pan FROM meters WHERE pan BETWEEN pans AND pans + 9 UNION ALL
                                  SELECT pan FROM meters_seen WHERE pan BETWEEN pans AND pans + 9 UNION ALL
                                  SELECT pan FROM requests WHERE pan BETWEEN pans AND pans + 9 LIMIT 1));
    END IF;
    RETURN coalesce(known <@ scope, EXISTS (SELECT FROM users_in_scope(scope) WHERE name = e.actor));
END $$;
