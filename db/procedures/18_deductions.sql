-- What reports take off the sales: voids, and reserved tokens that a meter was given again. The caller of each function
-- holds lock_positions(). A sale is never both voided and a repeat, so the net figure is the sales less both.

CREATE OR REPLACE FUNCTION deduct(sale uuid, why text, counts_at timestamptz, actor text DEFAULT NULL,
                                  reason text DEFAULT NULL, replacement uuid DEFAULT NULL) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO deductions (counts_at, why, sales, request, pan, tid, user_id, sgc, operation, subclass, purpose, units,
                            reference, actor, reason, replacement)
    SELECT coalesce(counts_at, at), why, 1, id, pan, tid, user_id, sgc, operation, subclass, purpose, units,
           reference, actor, reason, replacement
    FROM booked_sales WHERE id = sale;
END $$;

-- IEC 62055-41 C.5: a meter takes a reserved token once, however often it is collected. This sees each in its turn.
CREATE OR REPLACE FUNCTION count_reserved(sale uuid) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    IF EXISTS (SELECT FROM deductions WHERE request = sale) THEN
        RETURN;  -- it was voided before its turn
    END IF;
    INSERT INTO reserved_tokens SELECT pan, greatest(at, pruning_time()), id, tid FROM booked_sales WHERE id = sale
    ON CONFLICT DO NOTHING;
    IF NOT FOUND THEN
        PERFORM deduct(sale, 'repeat', NULL);
    END IF;
END $$;

-- A voided repeat is a repeat no more. If the sale that counted is voided, the earliest repeat counts in its place.
CREATE OR REPLACE FUNCTION void_reserved(sale booked_sales, moment timestamptz) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    counted constant boolean := EXISTS (SELECT FROM reserved_tokens WHERE (pan, tid, request) = (sale.pan, sale.tid, sale.id));
    freed            deductions;
BEGIN
    SELECT * INTO freed FROM deductions d
    WHERE why = 'repeat' AND (pan, tid) = (sale.pan, sale.tid) AND (counted OR request = sale.id)
      AND NOT EXISTS (SELECT FROM deductions WHERE request = d.request AND sales < 0)
    ORDER BY id LIMIT 1;
    IF FOUND THEN
        INSERT INTO deductions (counts_at, why, sales, request, pan, tid, user_id, sgc, operation, subclass, purpose, units)
        VALUES (moment, 'repeat', -1, freed.request, freed.pan, freed.tid, freed.user_id, freed.sgc, freed.operation,
                freed.subclass, freed.purpose, -freed.units);
        UPDATE reserved_tokens SET request = freed.request WHERE counted AND (pan, tid) = (sale.pan, sale.tid);
    ELSE
        DELETE FROM reserved_tokens WHERE counted AND (pan, tid) = (sale.pan, sale.tid);
    END IF;
END $$;

-- Does nothing if the sale is not there, or has been voided. `told` is for the audit trail.
CREATE OR REPLACE PROCEDURE void_sale(of_request uuid, who text, why text, replaced_by uuid, told text, OUT is_done boolean)
LANGUAGE plpgsql AS $$
DECLARE
    sale   booked_sales;
    moment timestamptz;
BEGIN
    PERFORM lock_positions();
    moment := clock_timestamp();
    SELECT * INTO sale FROM booked_sales WHERE id = of_request;
    is_done := FOUND AND NOT EXISTS (SELECT FROM deductions d WHERE request = of_request AND d.why = 'void');
    IF is_done THEN
        PERFORM deduct(of_request, 'void', moment, who, why, replaced_by);
        PERFORM void_reserved(sale, moment) WHERE sale.is_reserved;
        INSERT INTO audit (actor, action, subject, detail) VALUES (who, 'sale voided', coalesce(drn_of(sale.pan), 'ledger'), told);
    END IF;
    COMMIT;
END $$;
