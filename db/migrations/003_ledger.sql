-- A request is written before a module is asked, and its result before the caller is answered.
-- There are no foreign keys between them: each would cost a lookup and a row lock for every vend.
CREATE TABLE requests (
    -- A UUID of version 7, so the order of ids is the order in time.
    id          uuid PRIMARY KEY,
    at          timestamptz NOT NULL DEFAULT clock_timestamp(),
    pan         bigint,
    user_id     integer NOT NULL,
    -- The TID's minute, as in used_tids.
    minute      integer,
    -- Whether making the tokens costs the module a transaction.
    counted     boolean NOT NULL,
    is_currency boolean NOT NULL,
    -- What was added to the user's `spending`, if anything.
    spent       numeric,
    message_id  text COLLATE "C" NOT NULL,
    call        text NOT NULL,
    arguments   text NOT NULL,
    -- The application_name of the node that took it.
    node        text NOT NULL,
    -- The first module to be asked. NULL if none was.
    module      text
);
CREATE INDEX ON requests (message_id, at);
CREATE INDEX ON requests (pan, id);
CREATE INDEX ON requests (user_id, id);

CREATE TYPE outcome AS ENUM (
    'issued',    -- the tokens are in the row
    'refused',   -- nothing was made
    'withheld',  -- the module made tokens, and they were thrown away
    'unknown',   -- the module's reply never came
    'abandoned'  -- the node stopped before it wrote a result
);

-- The first row for a request stands. A node that finds it is second gives its caller no tokens.
CREATE TABLE results (
    request        uuid PRIMARY KEY,
    at             timestamptz NOT NULL DEFAULT clock_timestamp(),
    outcome        outcome NOT NULL,
    -- How often the tokens were given again, by fetchTokenResult or safe replay.
    repeats        integer NOT NULL DEFAULT 0,
    tid            integer,
    field          integer,
    subclass       smallint,
    to_ken         smallint,
    is_reserved    boolean,
    rollover       boolean,
    module         text,
    code           text,
    detail         text,
    id_sm          text,
    -- The meter before any key change, as an IDRecord, and its vending key's check value.
    meter          text,
    check_value    text,
    -- The key change set, with spaces between its tokens, and where it leads.
    key_change     text,
    to_meter       text,
    to_check_value text,
    token          text
);

-- A module that failed a request, written before the next one is asked.
CREATE TABLE handovers (
    request     uuid NOT NULL,
    attempt     smallint NOT NULL,
    at          timestamptz NOT NULL DEFAULT clock_timestamp(),
    module      text NOT NULL,
    outcome     outcome NOT NULL,
    detail      text NOT NULL,
    next_module text NOT NULL,
    PRIMARY KEY (request, attempt)
);

CREATE VIEW ledger AS
SELECT q.id, q.at, u.name AS user_name, q.user_id, q.message_id, q.call, q.arguments, q.pan, q.node,
       r.outcome, r.module, r.code, r.detail, r.id_sm, r.meter, r.check_value, r.key_change, r.to_meter,
       r.to_ken, r.to_check_value, r.rollover, r.token, r.subclass, r.field, r.tid, r.is_reserved, r.repeats
FROM requests q
JOIN users u ON u.id = q.user_id
LEFT JOIN results r ON r.request = q.id;

-- No request made at or after this time has a lower id.
CREATE FUNCTION first_id_at(moment timestamptz) RETURNS uuid LANGUAGE sql IMMUTABLE
RETURN rpad(lpad(to_hex(greatest(extract(epoch FROM moment) * 1000, 0)::bigint), 12, '0'), 32, '0')::uuid;

-- The credit of users with a daily limit. A day's total is the sum of its rows.
CREATE TABLE spending (
    user_id     integer NOT NULL,
    day         date NOT NULL,
    is_currency boolean NOT NULL,
    amount      numeric NOT NULL
);
CREATE INDEX ON spending (user_id, day);

CREATE FUNCTION refund() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO spending
    SELECT user_id, (at AT TIME ZONE 'UTC')::date, is_currency, -spent
    FROM requests WHERE id = NEW.request AND spent IS NOT NULL;
    RETURN NULL;
END $$;
CREATE TRIGGER refund AFTER INSERT ON results FOR EACH ROW WHEN (NEW.outcome <> 'issued')
EXECUTE FUNCTION refund();

-- Each time that a user was told that a messageId has no tokens. A request under that id which had
-- reached a node by then, but not the database, is refused: so the answer stays true.
CREATE TABLE misses (
    user_id    integer NOT NULL,
    message_id text COLLATE "C" NOT NULL,
    at         timestamptz NOT NULL DEFAULT clock_timestamp()
);
CREATE INDEX ON misses (at);
CREATE INDEX ON misses (message_id);

-- The advisory lock that orders what is done under one user's messageId.
CREATE FUNCTION message_lock(user_id integer, message_id text) RETURNS bigint LANGUAGE sql IMMUTABLE
RETURN hashtextextended(message_id COLLATE "C", user_id);

-- A user's latest request under a messageId that has tokens, or may yet get some.
-- Without the + 0, a planner that has no statistics yet reads the index of all that user's requests.
CREATE FUNCTION standing_request(of_user integer, message text) RETURNS uuid LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (SELECT q.id FROM requests q
            WHERE q.message_id = message AND q.user_id + 0 = of_user AND q.call <> 'issueMeterTestToken'
              AND NOT EXISTS (SELECT FROM results r WHERE r.request = q.id AND r.outcome <> 'issued' OFFSET 0)
            ORDER BY q.at DESC LIMIT 1);
END $$;
