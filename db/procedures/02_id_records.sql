-- The only place where SQL takes a meter's number or its IDRecord apart, or puts one together.

-- The number on the meter, which lies inside its 18-digit account number.
CREATE OR REPLACE FUNCTION drn_of(pan bigint) RETURNS text LANGUAGE sql IMMUTABLE
RETURN CASE WHEN pan >= 600727000000000000 THEN substr(pan::text, 7, 11) ELSE substr(lpad(pan::text, 18, '0'), 5, 13) END;

-- The first of the ten account numbers that hold this meter's number, and differ in their check digit.
CREATE OR REPLACE FUNCTION first_pan_of(drn text) RETURNS bigint LANGUAGE sql IMMUTABLE
RETURN (CASE length(drn) WHEN 11 THEN '600727' ELSE '' END || drn || '0')::bigint;

-- An IDRecord's fields, as Table 2 of IEC 62055-41 lays them out. It gives one row, so that the planner can inline it.
CREATE OR REPLACE FUNCTION id_record_fields(id_record text)
RETURNS TABLE (pan bigint, doe smallint, tct smallint, ea smallint, sgc integer, ti smallint, krn smallint)
LANGUAGE sql IMMUTABLE AS $$
    SELECT substr(id_record, 1, 18)::bigint, substr(id_record, 19, 4)::smallint, substr(id_record, 23, 2)::smallint,
           substr(id_record, 25, 2)::smallint, substr(id_record, 27, 6)::integer, substr(id_record, 33, 2)::smallint,
           substr(id_record, 35, 1)::smallint
$$;

-- The IDRecord of the meter that a request's columns name.
CREATE OR REPLACE FUNCTION id_record_of(q requests) RETURNS text LANGUAGE sql STABLE
RETURN concat(lpad(q.pan::text, 18, '0'), '0000', lpad(q.tct::text, 2, '0'), lpad(q.ea::text, 2, '0'),
              lpad(q.sgc::text, 6, '0'), lpad(q.ti::text, 2, '0'), q.krn);

-- The four values from which a meter's key is made, as one number.
CREATE OR REPLACE FUNCTION key_of(ea integer, sgc integer, ti integer, krn integer) RETURNS bigint LANGUAGE sql IMMUTABLE
RETURN ea * 1000000000::bigint + sgc * 1000 + ti * 10 + krn;

CREATE OR REPLACE FUNCTION key_of(m meters) RETURNS bigint LANGUAGE sql IMMUTABLE
RETURN key_of(m.ea, m.sgc, m.ti, m.krn);

-- An IDRecord ends with those digits.
CREATE OR REPLACE FUNCTION key_of(id_record text) RETURNS bigint LANGUAGE sql IMMUTABLE
RETURN right(id_record, 11)::bigint;

-- The key that a call named, or took from the meter's record.
CREATE OR REPLACE FUNCTION key_of(q requests) RETURNS bigint LANGUAGE sql IMMUTABLE
RETURN key_of(q.ea, q.sgc, q.ti, q.krn);
