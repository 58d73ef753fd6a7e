-- From here on a migration holds only tables, indexes and data. Procedures and views are in db/procedures/.

-- What a request for approval will do. These are no columns of `approvals`, since a running node of schema 12 has
-- prepared SELECT * on that. A request that such a node made has no facts, and goes by its sentences.
CREATE TABLE approval_facts (
    approval      bigint PRIMARY KEY REFERENCES approvals ON DELETE CASCADE,
    format        smallint NOT NULL DEFAULT 1,  -- of the JSON in `facts`
    -- They are worked out again just before the change, and must then be the same.
    facts         text,
    -- Those that it concerns. Empty for none; NULL, like no row, for all.
    supply_groups integer[]
);

INSERT INTO approval_facts (approval, supply_groups)
SELECT id, '{}' FROM approvals WHERE kind IN ('trust-kmc', 'load-ditk')
UNION ALL
SELECT id, (SELECT array_agg(DISTINCT met.sgc)
            FROM meter_draft_rows d LEFT JOIN meters m USING (pan), LATERAL (VALUES (d.sgc), (m.sgc)) AS met (sgc)
            WHERE draft = (arguments::json ->> 'draft')::bigint AND met.sgc IS NOT NULL)
FROM approvals WHERE kind = 'import-meters' AND state = 'pending';

-- Each time that someone set another user's password. Who counts as a second person follows from these.
CREATE TABLE password_settings (
    audit_entry  bigint PRIMARY KEY,
    actor        text NOT NULL,
    user_name    text NOT NULL,
    was_approved boolean NOT NULL
);

-- No entry may come between this copy and the trigger that copies later ones.
LOCK TABLE audit;
INSERT INTO password_settings
SELECT id, actor, subject, detail ~ '; approved by \S+ in request \d+$' FROM audit
WHERE action IN ('user added', 'user changed') AND detail LIKE 'password set%' AND actor <> subject;
DROP INDEX audit_of_passwords;


-- With db/procedures/, this leaves the schema whose db/schema.sql has the SHA-256 c8cf9430d8eb566c.
