-- What only nodes of earlier releases use, while they run beside a newer one during an upgrade.

-- Version 0.2.0, schema 12, which goes on selling --------------------------------------------------------------

-- Such a node sends a batch as one array for each field. These two turn that into rows.
CREATE OR REPLACE PROCEDURE record_requests(
    node_name text, dated timestamptz, most_age interval, most_lead interval, users integer[], users_alone boolean[],
    ids uuid[], known_misses bigint[], known_since_us bigint[], arrivals_us bigint[],
    user_ids integer[], message_ids text[], safe_replays boolean[],
    pans bigint[], earliests integer[], latests integer[], keeps boolean[], paced_afters integer[],
    meter_limits bigint[], keeps_refusals boolean[],
    credits numeric[], currencies boolean[], day_limits numeric[], modules text[], counteds boolean[],
    operations operation[], argument_lists text[], addresses inet[], eas smallint[], tcts smallint[],
    sgcs integer[], krns smallint[], tis smallint[], kens smallint[], krn_updates boolean[], ken_updates boolean[],
    three_tokens boolean[], subclasses smallint[], amounts numeric[], token_times bigint[], flag_sets smallint[],
    needs_records_key boolean[], OUT decisions text[], OUT minutes integer[], OUT clock timestamptz)
LANGUAGE plpgsql AS $$
DECLARE
    batch constant json := (
        SELECT json_agg(c) FROM (
            SELECT id, user_id, message_id, address, operation, nullif(replays, false) AS safe_replay,
                   NOT keeps_refusal AS drops_refusal, known_miss, since_us AS known_since_us, arrived_us, earliest,
                   latest, paced_after, is_test_key, module, is_counted, credit, is_currency, day_limit, meter_limit,
                   pan, nullif(needs_same_key IS NULL, false) AS is_by_number, needs_same_key, ea, tct, sgc, krn, ti,
                   ken, allow_krn_update, allow_ken_update, allow_3kct, subclass, amount, token_time, flags, arguments
            FROM unnest(ids, known_misses, known_since_us, arrivals_us, user_ids, message_ids, safe_replays, pans,
                        earliests, latests, keeps, paced_afters, meter_limits, keeps_refusals, credits, currencies,
                        day_limits, modules, counteds, operations, argument_lists, addresses, eas, tcts, sgcs, krns,
                        tis, kens, krn_updates, ken_updates, three_tokens, subclasses, amounts, token_times, flag_sets,
                        needs_records_key)
                 AS sent (id, known_miss, since_us, arrived_us, user_id, message_id, replays, pan, earliest, latest,
                          is_test_key, paced_after, meter_limit, keeps_refusal, credit, is_currency, day_limit, module,
                          is_counted, operation, arguments, address, ea, tct, sgc, krn, ti, ken, allow_krn_update,
                          allow_ken_update, allow_3kct, subclass, amount, token_time, flags, needs_same_key)) AS c);
    unused uuid[];
BEGIN
    CALL record_requests(node_name, dated, most_age, most_lead, users, users_alone, batch, decisions, minutes, unused, clock);
END $$;

CREATE OR REPLACE PROCEDURE record_results(
    expected timestamptz, most_error interval, id_sms text[],
    ids uuid[], outcomes outcome[], modules text[], codes text[], details text[], signer_places integer[],
    meters text[], check_values text[], key_changes text[], to_meters text[], to_kens smallint[],
    to_check_values text[], rollovers boolean[], tokens text[], subclasses smallint[], fields integer[],
    tids integer[], reserveds boolean[], from_meters text[], by_numbers boolean[],
    OUT overruled uuid[], OUT outdated uuid[])
LANGUAGE plpgsql AS $$
DECLARE
    batch constant json := (
        SELECT json_agg(e) FROM (
            SELECT *, id_sms[signer_place] AS id_sm
            FROM unnest(ids, outcomes, modules, codes, details, signer_places, meters, check_values, key_changes,
                        to_meters, to_kens, to_check_values, rollovers, tokens, subclasses, fields, tids, reserveds,
                        from_meters, by_numbers)
                 AS sent (request, outcome, module, code, detail, signer_place, meter, check_value, key_change,
                          to_meter, to_ken, to_check_value, rollover, token, subclass, field, tid, is_reserved,
                          from_meter, is_by_number)) AS e);
BEGIN
    CALL record_results(expected, most_error, batch, overruled, outdated);
END $$;

-- A batch that is under way when the schema changes ends under migration 9's text, which calls these two.
CREATE OR REPLACE FUNCTION spend_batch(on_day date, ids uuid[], decisions text[], user_ids integer[],
                                       currencies boolean[], credits numeric[], day_limits numeric[])
RETURNS integer[] LANGUAGE sql AS $$
    SELECT ARRAY(SELECT array_position(ids, id) FROM unnest(spend_credit(ARRAY(
        SELECT json_populate_record(NULL::claim, to_json(sent))
        FROM unnest(ids, decisions, user_ids, currencies, credits, day_limits)
             AS sent (id, decision, user_id, is_currency, credit, day_limit)
        WHERE decision IS NULL AND day_limit IS NOT NULL), on_day)) AS id)
$$;

CREATE OR REPLACE FUNCTION follow_records(ids uuid[], present uuid[], from_meters text[], to_meters text[],
                                          by_numbers boolean[]) RETURNS uuid[] LANGUAGE sql AS $$
    SELECT follow_records(ARRAY(
        SELECT json_populate_record(NULL::ending, to_json(sent))
        FROM (SELECT *, (SELECT to_ken FROM results r WHERE r.request = given.request)
              FROM unnest(ids, from_meters, to_meters, by_numbers) AS given (request, from_meter, to_meter, is_by_number)) AS sent
        WHERE coalesce(from_meter, to_meter) IS NOT NULL AND (request = ANY (present)) IS NOT TRUE))
$$;

-- Such a node gives out and confirms changes through this, so it has only those that lead to a record's key.
CREATE OR REPLACE VIEW meter_moves AS
SELECT pan, lpad(place::text, 10, '0') || request AS revision, request, at, is_confirmed, false AS is_set_aside, meter,
       check_value, id_sm, key_change, to_meter, to_ken, to_check_value, rollover
FROM key_changes c WHERE NOT is_from_ditk AND leads_to(c, (SELECT key_of(m) FROM meters m WHERE m.pan = c.pan));

-- Such a node tells of a new password only in the words of its audit entry. A newer one has written the row.
CREATE OR REPLACE FUNCTION note_older_password() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO password_settings
    VALUES (NEW.id, NEW.actor, NEW.subject, NEW.detail ~ '; approved by \S+ in request \d+$') ON CONFLICT DO NOTHING;
    RETURN NULL;
END $$;

CREATE OR REPLACE TRIGGER note_older_password AFTER INSERT ON audit FOR EACH ROW
WHEN (NEW.action IN ('user added', 'user changed') AND NEW.detail LIKE 'password set%' AND NEW.actor <> NEW.subject)
EXECUTE FUNCTION note_older_password();


-- Version 0.1.0, schemas 6 and 7, which stops selling ----------------------------------------------------------

-- Such a node may still save the tokens that it has in hand. All else that it does to the ledger fails, and so
-- does its check of the database, which reads `kmcs`: a load balancer then passes it by.
CREATE OR REPLACE FUNCTION refuse_old_node() RETURNS boolean LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF current_setting('application_name') LIKE 'stsvend %' THEN
        RAISE operator_intervention USING MESSAGE = 'Upgrade this node: the schema is newer than it is.';
    END IF;
    RETURN true;
END $$;

CREATE OR REPLACE VIEW kmcs AS SELECT * FROM trusted_kmcs WHERE refuse_old_node();

-- The first commit of a vend, for a batch of requests in order of meter and earliest minute.
--
-- Each gets a verdict: the minute of its TID, 'open' if it needs none, or why it may not go on. All
-- are written to `requests`, except that a 'replay' is answered from the earlier request.
CREATE OR REPLACE FUNCTION open_requests(text, uuid[], integer[], text[], integer[], boolean[], text[], text[], bigint[],
                              integer[], integer[], boolean[], numeric[], boolean[], numeric[], integer[], text[],
                              boolean[])
RETURNS boolean LANGUAGE sql RETURN refuse_old_node();

-- A user's latest request under a messageId that has tokens, or may yet get some.
-- Without the + 0, a planner that has no statistics yet reads the index of all that user's requests.
CREATE OR REPLACE FUNCTION standing_request(of_user integer, message text) RETURNS uuid LANGUAGE plpgsql STABLE AS $$
BEGIN
    PERFORM refuse_old_node();
    RETURN latest_request(of_user, message);
END $$;

-- Only a node that began on version 6 calls this. Its lock does not hold back a newer node's request, so it
-- cannot rule one out: its client is told to try again.
CREATE OR REPLACE FUNCTION find_or_rule_out(of_user integer, message text) RETURNS uuid LANGUAGE plpgsql AS $$
DECLARE
    standing uuid := standing_request(of_user, message);
BEGIN
    IF standing IS NULL THEN
        RAISE operator_intervention USING MESSAGE = 'Upgrade this node: it can no longer answer ECacheMiss.';
    END IF;
    RETURN standing;
END $$;
