-- A user's daily limits, of credit and of tokens for one meter.

-- Whether a user has had `most` tokens for a meter on this day of UTC, with those that it may yet get. Call it under
-- the user's lock. Counting reads all of the meter's requests, so it is skipped where each of them took a new
-- TID and the meter has few recent ones: for a user who can set no flag.
CREATE OR REPLACE FUNCTION has_had_tokens(meter bigint, of_user integer, most bigint, earliest integer, moment timestamptz)
RETURNS boolean LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF most > (SELECT count(*) FROM used_tids WHERE pan = meter AND minute >= earliest - 15 * 1440)
       AND (SELECT NOT roles && '{vend,engineer}' FROM users WHERE id = of_user) THEN
        RETURN false;
    END IF;
    RETURN most <= (SELECT count(*) FROM requests q
                    WHERE pan = meter AND user_id + 0 = of_user AND minute IS NOT NULL
                      AND date_trunc('day', at, 'UTC') = date_trunc('day', moment, 'UTC')
                      AND NOT EXISTS (SELECT FROM results WHERE request = q.id AND outcome <> 'issued' OFFSET 0));
END $$;

-- Adds to a user's credit for a day, and returns the total. Call it under the user's lock. Refunds come as rows
-- of their own, since they take no lock, and are folded in here.
CREATE OR REPLACE FUNCTION spend(of_user integer, on_day date, in_currency boolean, more numeric) RETURNS numeric
LANGUAGE plpgsql AS $$
DECLARE
    total  numeric;
    places tid[];
BEGIN
    SELECT coalesce(sum(amount), 0) + more, array_agg(ctid) INTO total, places
    FROM spending WHERE user_id = of_user AND day = on_day AND is_currency = in_currency;
    IF places IS NULL THEN
        INSERT INTO spending VALUES (of_user, on_day, in_currency, total);
    ELSE
        UPDATE spending SET amount = total WHERE ctid = places[1];
    END IF;
    IF cardinality(places) > 1 THEN
        DELETE FROM spending WHERE ctid = ANY (places[2:]);
    END IF;
    RETURN total;
END $$;

-- Gives back the credit of a request that ends without tokens.
CREATE OR REPLACE FUNCTION refund() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO spending
    SELECT user_id, (at AT TIME ZONE 'UTC')::date, is_currency, -spent
    FROM requests WHERE id = NEW.request AND spent IS NOT NULL;
    RETURN NULL;
END $$;

CREATE OR REPLACE TRIGGER refund AFTER INSERT ON results FOR EACH ROW WHEN (NEW.outcome <> 'issued')
EXECUTE FUNCTION refund();
