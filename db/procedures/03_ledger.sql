-- The ledger as people and programs read it. The views give the same columns for a row of any version.

-- A call's arguments as one line. They are named as the columns of `requests` are, and those that the call does not
-- have are absent. Safe replay compares lines, so the same arguments must give the same line in every release.
CREATE OR REPLACE FUNCTION call_in_words(given jsonb) RETURNS text LANGUAGE sql STABLE AS $$
    SELECT concat_ws(' ',
        'drn=' || (given ->> 'drn'), 'ea=' || (given ->> 'ea'), 'tct=' || (given ->> 'tct'),
        'sgc=' || (given ->> 'sgc'), 'krn=' || (given ->> 'krn'), 'ti=' || (given ->> 'ti'),
        'ken=' || (given ->> 'ken'), 'doe=' || (given ->> 'doe'),
        'allowKrnUpdate=' || (given ->> 'allow_krn_update'), 'allowKenUpdate=' || (given ->> 'allow_ken_update'),
        'allow3Kct=' || (given ->> 'allow_3kct'),
        'toSgc=' || (given ->> 'to_sgc'), 'toKrn=' || (given ->> 'to_krn'), 'toTi=' || (given ->> 'to_ti'),
        'subclass=' || (given ->> 'subclass'), 'transferAmount=' || (given ->> 'amount'),
        'isFlag=' || (given ->> 'is_flag'), 'index=' || (given ->> 'index'), 'value=' || (given ->> 'value'),
        'control=' || (given ->> 'control'), 'mfrcode=' || (given ->> 'mfrcode'),
        'tokenTime=' || (given ->> 'token_time'), 'flags=' || (given ->> 'flags'))
$$;

-- A request stores its line only if its columns cannot say all of the call.
CREATE OR REPLACE FUNCTION arguments_of(q requests) RETURNS text LANGUAGE plpgsql STABLE AS $$
DECLARE
    given jsonb;
BEGIN
    IF q.arguments IS NOT NULL THEN
        RETURN q.arguments;
    END IF;
    given := to_jsonb(q) || jsonb_build_object('drn', drn_of(q.pan));
    RETURN call_in_words(given);
END $$;

-- The number after `name=` in the `arguments` of a row of version 0.1.0, which has no typed columns.
-- NULL unless it is a plain number.
CREATE OR REPLACE FUNCTION old_argument(q requests, name text) RETURNS numeric LANGUAGE sql IMMUTABLE
RETURN CASE WHEN q.operation IS NULL
            THEN substring(q.arguments FROM '^.* ' || name || '=(-?[0-9.]+(?:e[-+][0-9]+)?)(?: |$)')::numeric END;

-- Every request with its result. It holds tokens.
CREATE OR REPLACE VIEW ledger AS
SELECT q.id, q.at, u.name AS user_name, q.user_id, q.message_id, coalesce(q.call, q.operation::text) AS call,
       arguments_of(q) AS arguments, q.pan,
       CASE WHEN q.operation IS NULL THEN q.node ELSE 'stsvend ' || q.node END AS node,
       r.outcome, r.module, r.code, r.detail, coalesce(r.id_sm, s.id_sm) AS id_sm,
       coalesce(r.meter, CASE WHEN r.signer IS NOT NULL THEN id_record_of(q) END) AS meter,
       r.check_value, r.key_change, r.to_meter, r.to_ken, r.to_check_value, r.rollover, r.token, r.subclass,
       r.field, r.tid, r.is_reserved, CASE WHEN r.request IS NOT NULL THEN coalesce(r.repeats, 0) END AS repeats
FROM requests q
JOIN users u ON u.id = q.user_id
LEFT JOIN results r ON r.request = q.id
LEFT JOIN signers s ON s.id = r.signer;

-- The same, with why each was made and any void. `ledger` gains no column, since older nodes have prepared SELECT * on it.
CREATE OR REPLACE VIEW entries AS
SELECT coalesce(q.purpose, 'sale') AS purpose, q.reference, v.at AS voided_at, v.actor AS voided_by,
       v.reason AS void_reason, v.replacement,
       l.is_reserved AND (SELECT sum(sales) > 0 FROM deductions WHERE request = l.id AND why = 'repeat') IS TRUE AS is_repeat,
       l.*
FROM ledger l
JOIN requests q ON q.id = l.id
LEFT JOIN deductions v ON v.request = l.id AND v.why = 'void';

-- The requests that were issued, with typed columns whichever version wrote them. It holds no token.
CREATE OR REPLACE VIEW sales AS
SELECT q.id, q.at, q.user_id, q.message_id, coalesce(q.operation, q.call::operation) AS operation, q.address, q.pan,
       coalesce(q.sgc, old_argument(q, 'sgc')::integer) AS sgc,
       coalesce(q.krn, old_argument(q, 'krn')::smallint) AS krn,
       coalesce(q.ti, old_argument(q, 'ti')::smallint) AS ti,
       coalesce(q.ea, old_argument(q, 'ea')::smallint) AS ea,
       r.subclass, coalesce(q.amount, old_argument(q, 'transferAmount')) AS amount, r.tid, r.module
FROM requests q JOIN results r ON r.request = q.id
WHERE r.outcome = 'issued';
