-- The totals that reports read.

-- Each issued request as a report counts it. It holds no token.
CREATE OR REPLACE VIEW booked_sales AS
SELECT q.id, q.at, q.user_id,
       -- The meter's group after any key change, since a sale's token is made under that group's key. A meter test
       -- has none.
       coalesce(f.sgc, q.sgc, -1) AS sgc,
       coalesce(q.operation, q.call::operation) AS operation,
       coalesce(r.subclass, -1)::smallint AS subclass,
       -- What a credit token carries. IEC 62055-41 6.3.6: a sign, an exponent and 14 bits of mantissa, where each
       -- exponent's range starts at the end of the one below.
       CASE WHEN coalesce(q.operation, q.call::operation) <> 'issueCreditToken' OR r.field IS NULL THEN 0
            WHEN r.field < 16384 THEN r.field
            ELSE (1 - 2 * (r.field >> 19)) * ((r.field & 16383) * rpad('1', 1 + (r.field >> 14 & 31), '0')::numeric
                                              + 16384 * rpad('0', 1 + (r.field >> 14 & 31), '1')::numeric)
       END AS units,
       -- As the index requests_misdated has it.
       q.call IS NOT NULL AND abs(('x' || left(replace(q.id::text, '-', ''), 12))::bit(48)::bigint
                                  - 1000 * date_part('epoch', q.at AT TIME ZONE 'UTC')) > 59000 AS is_misdated,
       coalesce(q.purpose, 'sale') AS purpose, q.reference, q.pan, r.tid, r.is_reserved
FROM requests q,
     LATERAL (SELECT outcome, meter, to_meter, subclass, field, tid, is_reserved FROM results WHERE request = q.id OFFSET 0) AS r,
     id_record_fields(coalesce(r.to_meter, r.meter)) AS f
WHERE r.outcome = 'issued';

-- Transfer units as a receipt shows them. Only credit has an amount.
CREATE OR REPLACE FUNCTION amount_of(of_operation operation, subclass integer, units numeric) RETURNS numeric
LANGUAGE sql IMMUTABLE
RETURN CASE WHEN of_operation = 'issueCreditToken' THEN units * CASE WHEN subclass < 4 THEN 0.1 ELSE 0.00001 END END;

-- The columns that version 0.2.0 has.
CREATE OR REPLACE VIEW counted_sales AS
SELECT id, at, user_id, sgc, operation, subclass, units, is_misdated FROM booked_sales q;

-- What a range of ids adds to sales_totals.
CREATE OR REPLACE FUNCTION sales_totals_between(first_id uuid, next_id uuid) RETURNS SETOF sales_totals LANGUAGE sql STABLE AS $$
    SELECT date_bin(make_interval(mins => minutes), quarter, 'epoch'), sum(sales)::bigint, user_id, sgc, operation,
           subclass, minutes, sum(units), purpose
    FROM (SELECT date_bin('15 minutes', at, 'epoch') AS quarter, user_id, sgc, operation, subclass, purpose,
                 count(*) AS sales, sum(units) AS units
          FROM booked_sales WHERE id >= first_id AND id < next_id GROUP BY 1, 2, 3, 4, 5, 6) AS quarters,
         unnest('{15,180,1440}'::smallint[]) AS minutes
    GROUP BY 7, 1, 3, 4, 5, 6, 9
$$;

-- Moves the cursor on by up to `most` requests, behind the sweep, and adds them to sales_totals.
CREATE OR REPLACE PROCEDURE advance_sales_totals(moment timestamptz, lag interval, most integer, OUT more boolean)
LANGUAGE plpgsql AS $$
DECLARE
    first_id constant uuid := (SELECT next_id FROM sales_cursor);
    end_id   constant uuid := least((SELECT next_id FROM sweep), first_id_at(moment - lag));
    stop_id           uuid;
    last_ms           bigint;
BEGIN
    more := false;
    PERFORM FROM requests WHERE id >= first_id AND id < end_id ORDER BY id LIMIT 1;
    IF NOT FOUND THEN
        RETURN;
    END IF;
    CALL settle_step(first_id, end_id, most, moment, stop_id);
    -- The sweep is locked, so that it cannot be rewound to before this step.
    PERFORM FROM sweep WHERE next_id >= stop_id FOR SHARE;
    SELECT ('x' || left(replace(id::text, '-', ''), 12))::bit(48)::bigint INTO last_ms
    FROM requests WHERE FOUND AND id >= first_id AND id < stop_id ORDER BY id DESC LIMIT 1;
    -- It stops just after the last request, so that no clock can carry it further than the ledger goes.
    UPDATE sales_cursor SET next_id = least(stop_id, rpad(lpad(to_hex(last_ms + 1), 12, '0'), 32, '0')::uuid)
    WHERE FOUND AND next_id = first_id;
    IF FOUND THEN
        INSERT INTO sales_totals AS t SELECT * FROM sales_totals_between(first_id, stop_id)
        ON CONFLICT ON CONSTRAINT sales_totals_pkey DO UPDATE
        SET sales = t.sales + excluded.sales, units = t.units + excluded.units;
        more := stop_id < end_id;
    END IF;
    COMMIT;
END $$;

-- Once the sweep has been taken back, requests can be recorded behind where it stood. So the cursor goes back in the
-- same commit, and the sales that it passes leave the totals, to be added again. What was pruned stays in them.
CREATE OR REPLACE FUNCTION rewind_sales_totals() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    stood_at uuid;
BEGIN
    SELECT next_id INTO stood_at FROM sales_cursor WHERE next_id > NEW.next_id FOR UPDATE;
    IF FOUND THEN
        MERGE INTO sales_totals t USING sales_totals_between(NEW.next_id, stood_at) AS held
        ON (t.minutes, t.starts, t.user_id, t.sgc, t.operation, t.subclass, t.purpose)
           = (held.minutes, held.starts, held.user_id, held.sgc, held.operation, held.subclass, held.purpose)
        WHEN MATCHED AND t.sales <= held.sales THEN DELETE
        WHEN MATCHED THEN UPDATE SET sales = t.sales - held.sales, units = t.units - held.units;
        UPDATE sales_cursor SET next_id = NEW.next_id;
    END IF;
    RETURN NULL;
END $$;

CREATE OR REPLACE TRIGGER rewind_sales_totals AFTER UPDATE ON sweep FOR EACH ROW WHEN (NEW.next_id < OLD.next_id)
EXECUTE FUNCTION rewind_sales_totals();
