-- The key management centres to which a load request may be addressed.
CREATE TABLE kmcs (
    name       text PRIMARY KEY,
    public_key text NOT NULL,
    expires_at timestamptz NOT NULL,
    trusted_by text NOT NULL,
    trusted_at timestamptz NOT NULL DEFAULT now()
);

-- A key load file is stored before the module deletes the keys that it replaces, so that a load which
-- is cut short can be taken up again. Its keys are wrapped: only that module can read them.
CREATE TABLE key_loads (
    module     text NOT NULL,
    slot       text NOT NULL,
    stamp      text NOT NULL,
    file       text NOT NULL,
    loaded_by  text NOT NULL,
    node       text NOT NULL,
    began_at   timestamptz NOT NULL DEFAULT now(),
    is_pending boolean NOT NULL DEFAULT true,
    PRIMARY KEY (module, slot, stamp)
);
