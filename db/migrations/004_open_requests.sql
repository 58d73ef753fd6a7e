-- The first commit of a vend, for a batch of requests in order of meter and earliest minute.
--
-- Each gets a verdict: the minute of its TID, 'open' if it needs none, or why it may not go on. All
-- are written to `requests`, except that a 'replay' is answered from the earlier request.
CREATE FUNCTION open_requests(
    node_name text, ids uuid[], user_ids integer[], message_ids text[], ages_ms integer[],
    safe_replays boolean[], calls text[], argument_lists text[], pans bigint[], earliests integer[],
    latests integer[], keeps boolean[], amounts numeric[], currencies boolean[], day_limits numeric[],
    limited_users integer[], modules text[], counteds boolean[])
RETURNS text[] LANGUAGE plpgsql AS $$
DECLARE
    horizon      integer;
    any_misses   boolean;
    verdict      text;
    verdicts     text[];
    claimed      integer;
    minutes      integer[];
    replay_key   text;
    replay_keys  text[] := '{}';
    today        date := (now() AT TIME ZONE 'UTC')::date;
    total        numeric;
    spendings    numeric[];
BEGIN
    -- All advisory locks first, and in order, so that two batches cannot deadlock. A user with a
    -- daily limit is locked by its id.
    PERFORM CASE WHEN alone THEN pg_advisory_xact_lock(key) ELSE pg_advisory_xact_lock_shared(key) END
    FROM (SELECT message_lock(unnest(user_ids), unnest(message_ids)) AS key, unnest(safe_replays) AS alone
          UNION ALL
          SELECT unnest(limited_users), true
          ORDER BY key, alone DESC) AS locks;

    SELECT minute, EXISTS (SELECT FROM misses WHERE at > now() - interval '2 minutes')
    INTO horizon, any_misses FROM tid_horizon;

    FOR i IN 1 .. cardinality(ids) LOOP
        verdict := 'open';
        claimed := NULL;

        IF safe_replays[i] THEN
            replay_key := user_ids[i] || ' ' || message_ids[i];
            IF replay_key = ANY (replay_keys) OR standing_request(user_ids[i], message_ids[i]) IS NOT NULL THEN
                verdicts[i] := 'replay';
                CONTINUE;
            END IF;
            replay_keys := replay_keys || replay_key;
        END IF;

        IF any_misses THEN
            PERFORM FROM misses WHERE user_id = user_ids[i] AND message_id = message_ids[i]
                AND at > now() - make_interval(secs => ages_ms[i] / 1000.0);
            verdict := CASE WHEN FOUND THEN 'missed' ELSE verdict END;
        END IF;

        IF day_limits[i] IS NOT NULL AND verdict = 'open' THEN
            WITH folded AS (DELETE FROM spending
                            WHERE user_id = user_ids[i] AND day = today AND is_currency = currencies[i]
                            RETURNING amount)
            INSERT INTO spending SELECT user_ids[i], today, currencies[i], coalesce(sum(amount), 0) FROM folded
            RETURNING amount INTO total;
            verdict := CASE WHEN total + amounts[i] > day_limits[i] THEN 'over_limit' ELSE verdict END;
        END IF;

        IF verdict <> 'open' OR earliests[i] IS NULL THEN
            NULL;
        ELSIF latests[i] IS NULL THEN
            -- The caller fixed the TID, and may have it again. No later search may take it.
            claimed := earliests[i];
            INSERT INTO used_tids VALUES (pans[i], claimed, claimed, keeps[i]) ON CONFLICT DO NOTHING;
        ELSIF earliests[i] < horizon AND keeps[i] IS NULL THEN
            verdict := 'pruned';
        ELSE
            claimed := claim_minute(pans[i], earliests[i], latests[i], keeps[i]);
            IF claimed IS NULL THEN
                verdict := 'exhausted';
            END IF;
        END IF;

        IF verdict <> 'open' THEN
            modules[i] := NULL;
        ELSIF day_limits[i] IS NOT NULL THEN
            INSERT INTO spending VALUES (user_ids[i], today, currencies[i], amounts[i]);
            spendings[i] := amounts[i];
        END IF;
        minutes[i] := claimed;
        verdicts[i] := coalesce(claimed::text, verdict);
    END LOOP;

    INSERT INTO requests (id, pan, user_id, minute, counted, is_currency, spent, message_id, call, arguments,
                          node, module)
    SELECT ids[i], pans[i], user_ids[i], minutes[i], counteds[i] AND modules[i] IS NOT NULL, currencies[i],
           spendings[i], message_ids[i], calls[i], argument_lists[i], node_name, modules[i]
    FROM (SELECT generate_series(1, cardinality(ids)) AS i) AS batch
    WHERE verdicts[i] <> 'replay';
    RETURN verdicts;
END $$;

-- standing_request(), for fetchTokenResult. If there is none, none that has reached a node will be.
CREATE FUNCTION find_or_rule_out(of_user integer, message text) RETURNS uuid LANGUAGE plpgsql AS $$
DECLARE
    standing uuid := standing_request(of_user, message);
BEGIN
    IF standing IS NULL THEN
        PERFORM pg_advisory_xact_lock(message_lock(of_user, message));
        standing := standing_request(of_user, message);
    END IF;
    IF standing IS NULL THEN
        INSERT INTO misses (user_id, message_id) VALUES (of_user, message);
    END IF;
    RETURN standing;
END $$;
