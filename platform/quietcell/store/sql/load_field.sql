-- All the values of one map as one string of bytes, which NumPy reads with no loop.
SELECT string_agg(
    float8send(x_m) || float8send(y_m) || float8send(z_m) || float8send(gain)
        || float8send(e_squared) || boolsend(line_of_sight) || boolsend(near_field)
        || boolsend(indoors),
    ''
)
FROM quietcell.field_value
WHERE map_id = (SELECT id FROM quietcell.field_map WHERE key = :key)
