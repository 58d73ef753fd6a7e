CREATE TABLE migrations (
    version    integer PRIMARY KEY,
    applied_at timestamptz NOT NULL DEFAULT now()
);

-- A user is disabled, never deleted: the ledger names it.
CREATE TABLE users (
    id                 integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    name               text NOT NULL UNIQUE,
    password_hash      text NOT NULL,
    -- Rises with every change, so that two administrators cannot undo each other unawares.
    revision           integer NOT NULL DEFAULT 1,
    -- Rises when the password changes or the user is disabled, which voids the access tokens.
    epoch              integer NOT NULL DEFAULT 1,
    roles              text[] NOT NULL,
    disabled           boolean NOT NULL DEFAULT false,
    safe_replay        boolean NOT NULL DEFAULT false,
    -- Empty for all.
    supply_groups      integer[] NOT NULL DEFAULT '{}',
    -- In transfer units. NULL for no limit.
    units_per_token    bigint,
    units_per_day      bigint,
    currency_per_token bigint,
    currency_per_day   bigint
);

CREATE TABLE access_tokens (
    sha256     bytea PRIMARY KEY,
    user_id    integer NOT NULL,
    epoch      integer NOT NULL,
    expires_at timestamptz NOT NULL
);
CREATE INDEX ON access_tokens (expires_at);

-- Who changed what: users, keys, licences.
CREATE TABLE audit (
    id      bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    at      timestamptz NOT NULL DEFAULT now(),
    actor   text NOT NULL,
    action  text NOT NULL,
    subject text NOT NULL,
    detail  text NOT NULL
);
